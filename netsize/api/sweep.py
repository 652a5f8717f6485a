"""What more pressure costs: size a model at several minimum pressures."""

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
from netsize.api.size import size
from netsize.errors import InputError
from netsize.model.file import ModelFile, read_model
from netsize.report.design.conditions import conditions
from netsize.report.formats.folder import plain, staged, write_csv, write_json
from netsize.report.formats.page.document import write_page
from netsize.report.formats.summary import summary_of
from netsize.report.sweep.page import sweep_page
from netsize.report.sweep.tables import sweep_lines, sweep_table
from netsize.spec.design import Criteria, Design
from netsize.spec.design_file import load_design
from netsize.spec.quantities import display_unit, parse_quantity, show
from netsize.spec.units import Units

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

_MOST_LEVELS = 50


class Sweep:
    """`table` has a row for each level, in SI; `met` says that all are met; `summary` is what summary.json holds."""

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


@spell_out_options
def sweep(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    pressures: str | Iterable[str | float] | None = None,
    **options: Unpack[SweepOptions],
) -> Sweep:
    """Size a model once for each minimum pressure. Bare numbers are SI, and the settings are as in `size`.

    Without `pressures`, the levels are the design's own and two round ones on either side of it.
    """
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
        "warnings": [*notes, *_size_warnings(levels, summaries, units)],
        "settings": {name: value for name, value in first["settings"].items() if name != "min_pressure_m"},
    }
    return Sweep(table, summary_of("sweep", summary), source, brief)


def _size_warnings(levels: list[float], summaries: list[dict[str, Any]], units: Units) -> list[str]:
    """Each once, with its levels unless all have it."""
    found: dict[str, list[str]] = {}
    for level, summary in zip(levels, summaries, strict=False):
        for warning in summary["warnings"]:
            found.setdefault(warning, []).append(show(level, "pressure", units))
    return [text if len(at) >= len(summaries) else f"At {', '.join(at)}: {text}" for text, at in found.items()]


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
