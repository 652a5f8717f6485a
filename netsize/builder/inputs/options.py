"""The options of a build, from text or numbers to SI."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from netsize.builder.inputs.headings import SMALL_FLOWS, Columns, unit_of
from netsize.builder.inputs.layers import Layer, read_layer
from netsize.errors import InputError
from netsize.spec.quantities import parse_quantity
from netsize.spec.units import DAY, PER_CFS, Units

# Made up to have the usual shape, with a mean of 1. It is no utility's record.
_RESIDENTIAL = ".4,.3,.3,.3,.4,.7,1.3,1.8,1.7,1.3,1.1,1.1,1.1,1,.9,.9,1.1,1.4,1.7,1.6,1.3,1,.8,.5"
_FLOW_UNITS = [unit for unit in PER_CFS if unit != "CMS"]  # EPANET 2.2 and WNTR do not read CMS


@dataclass(frozen=True)
class Supply:
    """A source that is given as an option: a fixed head, or a hydrant test."""

    said: str  # for messages
    node: str  # or, where this is empty, the point
    xy: tuple[float, float]
    head: float = np.nan
    static: float = np.nan
    residual: float = np.nan
    flow: float = np.nan
    bare: bool = False  # a value was text without a unit

    @property
    def is_test(self) -> bool:
        return np.isnan(self.head)


@dataclass(frozen=True)
class Options:
    units: Units
    units_stated: bool
    headloss: str | None
    snap: float
    snap_stated: bool
    reach: float
    join_crossings: bool
    leave_out: bool
    demand: float | None
    peak_factor: float
    supplies: Sequence[Supply]
    dem_unit: tuple[str, float] | None


def parse_units(units: str | None) -> Units:
    name = (units or "LPS").strip().upper()
    name = {"SI": "LPS", "METRIC": "LPS", "L/S": "LPS", "US": "GPM"}.get(name, name)
    if name not in _FLOW_UNITS:
        raise InputError(f'--units: "{units}" is not one of EPANET\'s flow units: {", ".join(_FLOW_UNITS)}.')
    return Units(name)


def parse_headloss(headloss: str | None) -> str | None:
    if headloss is not None and headloss.upper() not in ("H-W", "D-W", "C-M"):
        raise InputError(f'--headloss is H-W, D-W or C-M, not "{headloss}".')
    return headloss and headloss.upper()


def parse_dem_unit(text: str | None) -> tuple[str, float] | None:
    unit = unit_of(text, "length") if text else None
    if text and not unit:
        raise InputError(f'--dem-unit: "{text}" is not a unit of length, such as m or ft.')
    return unit


def quantity(value: Any, kind: str, units: Units, option: str, least: float = 0.0) -> float:
    try:
        worded = re.fullmatch(r"(.*[0-9.])\s*([^0-9.].*)", value) if isinstance(value, str) and kind == "flow" else None
        if worded and (unit := unit_of(worded[2], kind)) and unit[0] in SMALL_FLOWS:
            number = parse_quantity(f"{worded[1]} m3/s", kind, units) * unit[1]
        else:
            number = parse_quantity(value, kind, units)
    except InputError as error:
        more = f" {', '.join(SMALL_FLOWS)} work too." if kind == "flow" else ""
        raise InputError(f"{option}: {error}{more}") from None
    if number < least:
        raise InputError(f'{option}: "{value}" cannot be negative.')
    return number


def parse_factor(value: Any) -> float:
    try:
        factor = float(value)
    except (TypeError, ValueError):
        factor = np.nan
    if not 0 < factor < 1000:
        raise InputError(f'--peak-factor is a number above 0, such as 2.5, not "{value}".')
    return factor


def _each(given: Any) -> Iterable[Any]:
    """One entry, or a list of them."""
    if given is None or not len(given):
        return []
    nested = all(isinstance(each, list | tuple) or (isinstance(each, str) and "," in each) for each in given)
    return given if nested and not isinstance(given, str) else [given]


def _located(entry: Any, option: str, form: str) -> tuple[str, str, tuple[float, float], list[Any]]:
    parts = entry.split(",") if isinstance(entry, str) else entry
    parts = [part.strip() if isinstance(part, str) else part for part in parts]
    said, count = f"{option} {','.join(map(str, parts))}", form.count(",") + 1
    place, values = parts[:-count], parts[-count:]
    if len(place) == 1 and str(place[0]):
        return said, str(place[0]), (np.nan, np.nan), values
    try:
        x, y = map(float, place)
    except (TypeError, ValueError):
        x = y = np.nan
    if not np.isfinite([x, y]).all():
        raise InputError(f"{said}: write X,Y,{form} or NODE,{form}, with decimal points.")
    return said, "", (x, y), values


def _bare(values: list[Any]) -> bool:
    return any(isinstance(value, str) and value[-1:].isdigit() for value in values)


def parse_supplies(sources: Any, tests: Any, units: Units) -> list[Supply]:
    supplies = []
    for entry in _each(sources):
        said, node, xy, (head,) = _located(entry, "--source", "HEAD")
        supplies.append(Supply(said, node, xy, quantity(head, "length", units, said, -np.inf), bare=_bare([head])))
    for entry in _each(tests):
        said, node, xy, values = _located(entry, "--hydrant-test", "STATIC,RESIDUAL,FLOW")
        kinds = "pressure", "pressure", "flow"
        static, residual, flow = (quantity(*pair, units, said) for pair in zip(values, kinds, strict=True))
        if not (static > residual and flow > 0):
            raise InputError(f"{said}: the static pressure must be above the residual one, and the flow above 0.")
        supplies.append(Supply(said, node, xy, np.nan, static, residual, flow, _bare(values)))
    return supplies


def read_pattern(pattern: Any, columns: Columns, units: Units) -> tuple[np.ndarray, Layer | None]:
    """A day's factors at equal steps from midnight, and the table that they came from."""
    layer = None
    if pattern is None:
        return np.empty(0), None
    if isinstance(pattern, str) and pattern.strip().casefold() == "residential":
        pattern = _RESIDENTIAL
    if isinstance(pattern, str) and re.fullmatch(r"[-0-9.,\s]+", pattern) and not Path(pattern).exists():
        pattern = re.split(r"\s*,\s*", pattern.strip())
    if isinstance(pattern, str | PathLike) or hasattr(pattern, "columns"):
        layer = read_layer(pattern, "pattern", columns, units)
        pattern = layer.numbers("factor", required=True)
        _check_hours(layer)
    try:
        factors = np.array(pattern, dtype=float).ravel()
    except (TypeError, ValueError):
        factors = np.array([np.nan])
    if not (np.isfinite(factors).all() and (factors >= 0).all() and factors.any()):
        raise InputError('--pattern is "residential", a table, or factors from 0 up such as "0.5,1.5,1.2,0.8".')
    if DAY // 60 % len(factors):
        raise InputError(f"--pattern has {len(factors)} factors, which do not divide a day evenly. Give 24, or 48.")
    return factors, layer


def _check_hours(layer: Layer) -> None:
    """A table of part of a day, or out of order, must not be stretched over the day."""
    if "hour" not in layer:
        return
    times = [re.match(r"(\d+(?:[.,]\d+)?)(?::(\d\d))?", text) for text in layer.text("hour")]
    layer.require(np.array([bool(time) for time in times]), "the hour is not a time such as 7 or 7:30. Correct it")
    hours = np.array([float(time[1].replace(",", ".")) + int(time[2] or 0) / 60 for time in times if time])
    step = 24 / len(hours)
    first = step if abs(hours[0] - step) < 0.01 else 0.0  # some count the periods by their ends
    even = abs((hours - first - step * np.arange(len(hours)) + 12) % 24 - 12) < 0.01
    layer.require(even, "the hours must run through one day from midnight, in equal steps, with no closing row")
