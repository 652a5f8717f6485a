"""Does the choice of formula change this network? Run it under several, or size it by several."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsize.errors import InputError
from netsize.formulas import DIAMETER_FORMULAS, FRICTION_FORMULAS
from netsize.formulas.registry import split_ids
from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.hydraulics.friction_laws import FormulaRun, FormulaSimulator, matching_roughness, native_run
from netsize.hydraulics.simulator import Simulator
from netsize.model.file import ModelFile, read_model
from netsize.report.compare.page import comparison_page
from netsize.report.compare.tables import Compared, diameter_tables, friction_tables
from netsize.report.compare.text import comparison_lines
from netsize.report.formats.folder import plain, staged, write_csv, write_json
from netsize.report.formats.page.document import write_page
from netsize.spec.design import Design
from netsize.spec.design_file import load_design
from netsize.spec.quantities import parse_quantity, show

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

DEFAULT_FRICTION = ("swamee_jain_1976", "haaland_1983", "churchill_1977", "serghides_1984", "moody_1947")
_NATIVE = {"H-W": "hazen_williams", "C-M": "manning"}
_ROUGHEST = 0.03  # m


class Comparison:
    """`methods` has a row for each method, the reference first; `nodes` and `pipes` one for each method and element.

    The tables are in SI. `summary` is what summary.json holds.
    """

    def __init__(self, compared: Compared) -> None:
        self._compared = compared
        self.methods: pd.DataFrame = compared.methods
        self.nodes: pd.DataFrame = compared.nodes
        self.pipes: pd.DataFrame = compared.pipes
        self.summary: dict[str, Any] = plain(compared.summary)
        self.warnings: list[str] = self.summary["warnings"]

    def __repr__(self) -> str:
        return "\n".join(comparison_lines(self._compared))

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the three tables, summary.json and report.html, whole or not at all."""
        compared = self._compared
        with staged(Path(folder), [compared.source.path, *compared.design_files], recorded=True) as stage:
            write_page(comparison_page(compared), stage)
            for name, table in (("methods", self.methods), ("nodes", self.nodes), ("pipes", self.pipes)):
                write_csv(table, stage / f"{name}.csv")
            write_json(self.summary, stage / "summary.json")


def compare(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    friction: str | Iterable[str] | None = None,
    roughness: str | float | None = None,
    diameter: str | Iterable[str] | None = None,
    catalog: str | PathLike[str] | None = None,
    slope: str | float | None = None,
    min_pressure: str | float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Simulate a model under several `friction` formulas, or size it by several `diameter` formulas.

    Each is a list of ids, or "all". Friction formulas are set against Colebrook, with the model's own Hazen-Williams or
    Manning law beside them; `roughness` gives every pipe one sand roughness. Diameter formulas are set against MRMM, at
    one `slope`. Bare numbers are SI. The model is not changed.
    """
    say = progress or (lambda text: None)
    if diameter is not None and (friction is not None or roughness is not None):
        raise InputError("--friction and --roughness do not go with --diameter. Run the two comparisons apart.")
    if diameter is None and (slope is not None or catalog is not None):
        raise InputError("--slope and --catalog are for comparing sizes. Add --diameter ID,ID, or leave them out.")
    source = read_model(model)
    options: dict[str, Any] = {"min_pressure": min_pressure, "slope": slope, "catalog": catalog}
    brief = load_design(design, options, source.network)
    if diameter is None:
        source.require_diameters()
        return Comparison(_compare_friction(source, _friction_ids(friction, source), roughness, brief, say))

    from netsize.api.size import size  # the friction comparison does without the solvers that this loads
    from netsize.sizing.variables.pipes import USUAL_SLOPE

    if np.isnan(brief.target_slope[brief.sized]).any():
        if slope is not None:
            raise InputError('Least-cost slopes adapt to each formula, and hide the difference. Give one, as "5 m/km".')
        options["slope"] = USUAL_SLOPE
        brief = load_design(design, options, source.network)
    results = {}
    for name in dict.fromkeys(["mrmm", *split_ids(diameter, DIAMETER_FORMULAS)]):
        say(f"Sizing by {name}")
        results[name] = size(model, design, formula=name, **options)
    unmet = [
        f"The design by {name} does not meet the criteria. `netsize size --formula {name}` says where."
        for name, result in results.items()
        if not result.met
    ]
    compared = Compared(
        "diameter",
        *diameter_tables(results, source.network.viscosity),
        warnings=(*source.warnings, *brief.warnings, *unmet),
        settings={key: value for key, value in brief.settings.items() if key != "formula"},
        readings={key: text for key, text in brief.readings.items() if key != "formula"},
        source=source,
        design_files=brief.files,
    )
    return Comparison(compared)


def _friction_ids(friction: str | Iterable[str] | None, source: ModelFile) -> list[str]:
    """The model's own law is always run, so asking for it adds nothing."""
    if friction is None:
        return list(DEFAULT_FRICTION)
    ids = split_ids(friction, FRICTION_FORMULAS, also=_NATIVE.values())
    for law, name in _NATIVE.items():
        if name in ids and law != source.network.units.headloss:
            raise InputError(f"{name} needs a model whose HEADLOSS is {law}, for its coefficients. Leave it out.")
    return [name for name in ids if name in FRICTION_FORMULAS]


def _compare_friction(
    source: ModelFile, ids: list[str], roughness: str | float | None, design: Design, say: Callable[[str], None]
) -> Compared:
    network, criteria = source.network, design.criteria
    simulator = Simulator(source, criteria.peak)
    say("Simulating the model as it is")
    native = native_run(simulator)
    assert native.run is not None
    judged = simulator.draws if simulator.draws.any() else network.is_junction
    if len(native.run.unbalanced) == len(native.run.times) or not (native.run.low[judged] > CUT_OFF_PRESSURE).any():
        raise InputError(
            f"{source.name} never balances, or brings water to no junction, so there is nothing to compare. "
            "If its diameters are placeholders, run `netsize size` first, and compare the sized model."
        )
    sand, basis, reading, cautions = _sand_roughness(simulator, native.run.peak, roughness)
    runner, runs = FormulaSimulator(simulator, sand), {}
    for name in dict.fromkeys([FRICTION_FORMULAS.exact, *ids]):
        say(f"Simulating with {name}")
        runs[name] = runner.run(FRICTION_FORMULAS[name])
    if network.units.headloss in _NATIVE:
        runs[_NATIVE[network.units.headloss]] = native
    limit = np.where(simulator.draws, criteria.min_pressure, np.nan)
    limit = np.where(np.isnan(criteria.node_min_pressure), limit, criteria.node_min_pressure)
    times = "every hydraulic step" if network.duration else "the steady state"
    times += " and the patterns' busiest time" if len(simulator.pattern_shifts()) > 1 else ""
    shared = [key for key in ("min_pressure", "node_limits") if key in design.readings]
    return Compared(
        "friction",
        *friction_tables(network, runs, limit, sand),
        warnings=(*source.warnings, *cautions, *_run_warnings(runs, network.is_junction)),
        settings={"roughness": basis, "min_pressure_m": criteria.min_pressure, "peak": criteria.peak},
        readings={"roughness": reading, "solved": times} | {key: design.readings[key] for key in shared},
        source=source,
        design_files=design.files,
    )


def _sand_roughness(
    simulator: Simulator, flow: np.ndarray, given: str | float | None
) -> tuple[np.ndarray, str, str, list[str]]:
    """By link; with its basis as a word for programs and a phrase for people, and any warning."""
    network = simulator.network
    if given is not None:
        value = parse_quantity(given, "roughness", network.units)
        shown = show(value, "roughness", network.units)
        if not 0 <= value <= _ROUGHEST:
            raise InputError(f'{shown} is no sand roughness, which is from 0 to 30 mm. Give one such as "0.1 mm".')
        return np.where(network.is_pipe, value, 0.0), "given", f"{shown} in every pipe, as given", []
    if network.units.headloss == "D-W":
        return network.roughness, "model", "the model's own", []
    law = _NATIVE[network.units.headloss]
    sand, unmatched = matching_roughness(simulator, flow)
    reading = f"equivalent, chosen so that Colebrook matches {law} at each pipe's highest flow"
    warning = (
        f"{unmatched:,} pipes lose less head under {law} than a smooth pipe would, or more than the roughest. "
        "They were given the nearest sand roughness. To set one yourself, use --roughness."
    )
    return sand, "equivalent", reading, [warning] if unmatched else []


def _run_warnings(runs: Mapping[str, FormulaRun], junctions: np.ndarray) -> Iterable[str]:
    for name, found in runs.items():
        if found.run is None:
            yield f"{name} has no value in {found.outside.sum():,} pipes (see outside_range), so it was not run."
        elif steps := len(found.run.unbalanced):
            spoilt = "every difference is" if name == FRICTION_FORMULAS.exact else "its figures are"
            yield f"{name} did not settle in {steps:,} of {len(found.run.times):,} steps, so {spoilt} unreliable."
    reference = runs[FRICTION_FORMULAS.exact].run
    if reference and (cut_off := np.count_nonzero(reference.low[junctions] <= CUT_OFF_PRESSURE)):
        yield f"{cut_off:,} junctions are cut off from every source at some step, and have no pressure difference."
