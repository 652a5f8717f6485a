"""Size a model several times: what more pressure costs, or what more money buys."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from netsize.api.check import as_it_stands
from netsize.api.options import SweepOptions, design_overrides, spell_out_options
from netsize.api.result import Result
from netsize.api.size import searching, size
from netsize.errors import InputError
from netsize.model.file import ModelFile, read_model
from netsize.report.design.conditions import conditions
from netsize.report.design.findings import Findings, sizing_findings
from netsize.report.formats.folder import plain, staged, write_csv, write_json
from netsize.report.formats.page.document import write_page
from netsize.report.formats.summary import summary_of
from netsize.report.resilience.findings import with_budget
from netsize.report.sweep.budgets import budget_lines, budget_page, budget_table
from netsize.report.sweep.page import sweep_page
from netsize.report.sweep.tables import sweep_lines, sweep_table
from netsize.sizing.budgets import purchases
from netsize.spec.budgets import read_budgets
from netsize.spec.design import Criteria, Design
from netsize.spec.design_file import load_design
from netsize.spec.quantities import display_unit, parse_quantity, show
from netsize.spec.units import Units

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_MOST_LEVELS = 50


class Sweep:
    """`table` has a row for each level or budget, in SI; `met` says that all are met; `summary` is summary.json."""

    def __init__(self, table: pd.DataFrame, summary: dict[str, Any], source: ModelFile, design: Design) -> None:
        self._source, self._design = source, design
        self.table = table
        self.summary: dict[str, Any] = plain(summary)
        self.met: bool = self.summary["met"]
        self.warnings: list[str] = self.summary["warnings"]

    def __repr__(self) -> str:
        return "\n".join(sweep_lines(self.table, self.summary, self._source.network.units))

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write sweep.csv, summary.json and report.html, whole or not at all."""
        summary = self.summary
        readings = {name: text for name, text in self._design.readings.items() if name != "min_pressure"}
        page = sweep_page(self._source, self.table, readings, summary["warnings"], summary["cost_is_indicative"])
        with staged(Path(folder), [self._source.path, *self._design.files], recorded=True) as stage:
            write_csv(self.table, stage / "sweep.csv")
            write_json(summary, stage / "summary.json")
            write_page(page, stage)


class _BudgetSweep(Sweep):
    def __init__(self, table: pd.DataFrame, summary: dict[str, Any], found: list[Findings]) -> None:
        super().__init__(table, summary, found[0].source, found[0].design)
        self._files = dict(zip(table["file"], (each.model.data for each in found), strict=True))

    def __repr__(self) -> str:
        return "\n".join(budget_lines(self.table, self.summary))

    def write(self, folder: str | PathLike[str]) -> None:
        """Write sweep.csv, summary.json, report.html and each budget's model, whole or not at all."""
        with staged(Path(folder), [self._source.path, *self._design.files], recorded=True) as stage:
            for name, data in self._files.items():
                (stage / name).write_bytes(data)
            write_csv(self.table, stage / "sweep.csv")
            write_json(self.summary, stage / "summary.json")
            write_page(budget_page(self._source, self.table, self._design, self.summary), stage)


@spell_out_options
def sweep(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    pressures: str | Iterable[str | float] | None = None,
    budgets: str | Iterable[str | float] | None = None,
    **options: Unpack[SweepOptions],
) -> Sweep:
    """Size a model once for each minimum pressure. Bare numbers are SI, and the settings are as in `size`.

    Without `pressures`, the levels are the design's own and two round ones on either side of it.
    With `budgets` instead, such as "0 %,5 %,10 %", find the most resilient design for each.
    """
    if budgets is not None:
        if pressures is not None:
            raise InputError("A sweep varies the pressure or the budget, not both. Leave one of them out.")
        return _sweep_budgets(model, design, budgets, options)
    say = options["progress"] or (lambda _: None)
    source = read_model(model)
    units = source.network.units
    overrides = design_overrides(options)
    brief = load_design(design, overrides, source.network)
    levels = _levels_around(brief.criteria, units) if pressures is None else _read_levels(pressures, units)
    for level in (levels[0], levels[-1]):  # refused now, not after the other levels' searches
        load_design(design, overrides | {"min_pressure": level}, source.network)
    results: list[Result] = []
    notes = list(_cautions(source, brief))
    for level in levels:
        name = show(level, "pressure", units)
        own: dict[str, Any] = {**options, "min_pressure": level}
        own["progress"] = lambda text, name=name: say(f"At {name}: {text}")
        try:
            results.append(size(model, design, **own))
        except KeyboardInterrupt:
            if not results:
                raise
        if len(results) <= levels.index(level) or results[-1].summary["interrupted"]:
            notes.append(f"The sweep was interrupted at {name}, and no higher level was sized.")
            break

    def judge(at: int, level: float) -> dict[str, Any]:
        lower = replace(brief, criteria=replace(brief.criteria, min_pressure=level))
        study = as_it_stands(results[at]._findings.model, lower, source.network)
        return conditions(study, study.input_run).indicators

    summaries = [result.summary for result in results]
    table, first = sweep_table(levels, summaries, judge), summaries[0]
    summary = {
        "model": source.name,
        "met": bool(table["met"].all()) and len(results) == len(levels),
        "cost_is_indicative": first["cost_is_indicative"],
        "levels": table.to_dict("records"),
        "hydraulic_runs": sum(each["hydraulic_runs"] for each in summaries),
        "warnings": [*notes, *_size_warnings([show(it, "pressure", units) for it in levels], summaries)],
        "settings": {name: value for name, value in first["settings"].items() if name != "min_pressure_m"},
    }
    return Sweep(table, summary_of("sweep", summary), source, brief)


def _sweep_budgets(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None,
    budgets: str | Iterable[str | float],
    options: Mapping[str, Any],
) -> Sweep:
    asked, found = read_budgets(budgets), list[Findings]()
    with searching(model, design, options, asked) as (study, search):
        try:
            for bought in purchases(study, asked, search):
                found.append(with_budget(sizing_findings(bought.outcome, options["effort"], options["seed"]), bought))
        except KeyboardInterrupt:
            if not found:
                raise
    summaries, source = [each.summary for each in found], found[0].source
    table = budget_table(summaries, [f"{source.stem}_budget_{at + 1}.inp" for at in range(len(found))])
    names, first = [f"{amount:,.0f}" for amount in table["budget"]], summaries[0]
    notes = [f"The sweep was interrupted at {names[-1]}, and no higher budget was tried."] * (len(found) < len(asked))
    summary = {
        "model": source.name,
        "met": bool(table["met"].all()) and not notes,
        "cost_is_indicative": first["cost_is_indicative"],
        "least_cost": first["budget"]["least_cost_design"]["capital_cost"],
        "budgets": table.to_dict("records"),
        "hydraulic_runs": summaries[-1]["hydraulic_runs"],
        "warnings": [*notes, *_size_warnings(names, summaries)],
        "settings": {name: value for name, value in first["settings"].items() if name != "budget"},
    }
    return _BudgetSweep(table, summary_of("sweep", summary), found)


def _size_warnings(levels: list[str], summaries: list[dict[str, Any]]) -> list[str]:
    """Each once, with its levels unless all have it."""
    found: dict[str, list[str]] = {}
    for level, summary in zip(levels, summaries, strict=False):
        for warning in summary["warnings"]:
            found.setdefault(warning, []).append(level)
    joint = "; " if "," in "".join(levels) else ", "
    return [text if len(at) >= len(summaries) else f"At {joint.join(at)}: {text}" for text, at in found.items()]


def _cautions(source: ModelFile, brief: Design) -> Iterable[str]:
    customers = source.network.is_junction & source.network.has_demand
    if own := int((customers & ~np.isnan(brief.criteria.node_min_pressure)).sum()):
        yield (
            f"{own:,} of the {customers.sum():,} junctions with demand keep their own minimum from node_limits "
            "at every level. To sweep them too, leave node_limits out."
        )


def _levels_around(criteria: Criteria, units: Units) -> list[float]:
    own, step = criteria.min_pressure, (10 if units.us else 5) * display_unit("pressure", units)[1]
    below, above = math.floor(own / step - 0.2), math.ceil(own / step + 0.2)
    others = (step * count for count in (below - 1, below, above, above + 1))
    return sorted([own, *(level for level in others if 0 < level < criteria.max_pressure)])


def _read_levels(pressures: str | Iterable[str | float], units: Units) -> list[float]:
    given: list[Any] = list(pressures) if isinstance(pressures, Iterable) else [pressures]
    if isinstance(pressures, str):
        given = [text.strip() for text in re.split(";" if ";" in pressures else ",", pressures) if text.strip()]
        if len({text[-1].isdigit() for text in given}) > 1:  # "1,5 bar" or "15,20 m" could each mean two things
            raise InputError(f'In the pressures "{pressures}", give each its unit, as in "15 m,20 m,25 m".')
    levels = sorted({parse_quantity(value, "pressure", units) for value in given})
    if not 1 <= len(levels) <= _MOST_LEVELS:
        raise InputError(f'A sweep takes 1 to {_MOST_LEVELS} pressures, such as "15 m,20 m,25 m".')
    return levels
