"""The age of the water at each node, from EPANET's own quality routing of the base case."""

import ctypes as ct
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsize.errors import InputError
from netsize.hydraulics.engine import Engine
from netsize.hydraulics.meter import Meter
from netsize.hydraulics.toolkit import NodeValue, Option
from netsize.model.file import ModelFile
from netsize.model.network import NodeKind
from netsize.model.reader import read
from netsize.spec.units import DAY

SETTLED_BELOW = 0.05  # share of the water that was in the network at the start; about how much too low the age is
_AGE = 2  # EPANET's kind of quality
_MIXING = {"MIXED": 0, "2COMP": 1, "FIFO": 2, "LIFO": 3}
_TOLERANCE = 0.01  # h; EPANET's default
_MARK = 1000.0  # h that are added to the first water, to see where it still is


@dataclass(frozen=True, eq=False)
class Ages:
    """By node, in hours, over the closing part of the run."""

    highest: np.ndarray
    mean: np.ndarray
    settled: np.ndarray


def require_period(model: ModelFile) -> None:
    if not model.network.duration:
        raise InputError(
            f"{model.name} is a steady model, and water age needs time to pass. Give it a duration under [TIMES], "
            "such as DURATION 240:00, with daily demand patterns, or leave --water-age out."
        )


def closing_seconds(duration: int) -> float:
    """The last day of a run, or the second half of a shorter one."""
    return min(duration / 2, DAY)


def water_ages(model: ModelFile, meter: Meter) -> Ages:
    """A second run starts with older water. The difference is the share of the water that is as old as the run."""
    network, engine = model.network, Engine(model, meter=meter)
    start = _set_up(engine)
    times, ages = _closing_ages(engine, start)
    marked = _closing_ages(engine, start + _MARK * (network.node_kind != NodeKind.RESERVOIR))[1]
    meter.runs += 2
    # EPANET fills a pipe with the water of its end node, so one that is drawn towards a reservoir has no mark.
    first_water = (marked - ages > SETTLED_BELOW * _MARK) | (ages - start > (1 - SETTLED_BELOW) * times[:, None] / 3600)
    mean = np.average(ages[:-1], axis=0, weights=np.diff(times)) if len(times) > 1 else ages[0]
    return Ages(ages.max(axis=0), mean, ~first_water.any(axis=0))


def _set_up(engine: Engine) -> np.ndarray:
    """Returns the ages at the start: the model's own initial qualities if they are ages, and otherwise 0."""
    project, contents = engine.project, read(engine.model.data, engine.model.name).contents
    index: dict[Any, int] = {node: at for at, node in enumerate(contents.nodes)}
    project.call("setqualtype", _AGE, b"", b"", b"")
    for tank, kind, share in contents.extras["MIXING"]:
        project.set_values(NodeValue.MIXING_MODEL, [index[tank]], [_MIXING[str(kind)]])
        project.set_values(NodeValue.MIXING_SHARE, [index[tank]], [np.clip(float(str(share)), 0, 1)])
    start = np.zeros(len(index))
    if [word.upper() for word in contents.options.quality[:1]] == ["AGE"]:
        for node, age in contents.extras["QUALITY"]:
            start[index[node]] = float(str(age))
    else:
        project.set_option(Option.QUALITY_TOLERANCE, _TOLERANCE)
    return start


def _closing_ages(engine: Engine, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times of the closing steps, and the ages as (steps, nodes)."""
    project, duration = engine.project, engine.network.duration
    project.set_values(NodeValue.INITIAL_QUALITY, range(len(start)), start)
    age, times, ages = project.reader(NodeValue.QUALITY), [], []
    project.start()
    project.call("openQ")
    try:
        project.call("initQ", 0)
        lasting = 1
        while lasting:
            time = engine.solve_step().time
            project.get("runQ", (), ct.c_long)
            if time >= duration - closing_seconds(duration):
                times.append(time)
                ages.append(age())
            lasting = project.advance()
            project.get("nextQ", (), ct.c_long)
    finally:
        project.call("closeQ")
    return np.array(times), np.array(ages)
