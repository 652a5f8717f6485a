"""Single pipes as users give them, from options or a table, with the catalog sizes on either side."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsize.errors import InputError
from netsize.formulas import Step, mrmm_steps, water_viscosity
from netsize.formulas.pipe import Pipes, solve_pipes
from netsize.spec.catalogs import DEFAULT_CATALOG, load_catalog
from netsize.spec.design import Catalog
from netsize.spec.quantities import parse_quantity, unit_factors
from netsize.spec.tables import read_table
from netsize.spec.units import INCH, Units

if TYPE_CHECKING:
    import pandas as pd

_THREE = ("flow", "slope", "diameter")
_DEFAULT_ROUGHNESS, _DEFAULT_TEMPERATURE = 1e-4, 20.0
_NO_FLOW = 1e-15  # m3/s; less is a solver's round-off
_US_UNIT = re.compile(r"gpm|gal|cfs|mgd|afd|f[eo]*t|(?<!m)in|[\"']", re.IGNORECASE)
_HEADINGS = {
    "flow": {"flow_lps": 1e-3, "flow_gpm": unit_factors("flow", None)["gpm"]},
    "slope": {"slope_m_per_km": 1e-3, "slope_ft_per_kft": 1e-3},
    "diameter": {"diameter_mm": 1e-3, "diameter_in": INCH},
    "roughness": {"roughness_mm": 1e-3},
    "temperature": {"temperature_c": 1.0},
}
_LIMITS = {  # in SI, and in words
    "flow": (-1e6, 1e6, "at most 1e6 m3/s"),
    "slope": (1e-15, 1e3, "above 0, and at most 1000 m/m"),
    "diameter": (1e-4, 100, "from 0.1 mm to 100 m"),
    "roughness": (0, 0.05, "a sand roughness from 0 to 50 mm, not a Hazen-Williams C"),
    "temperature": (0, 100, "from 0 to 100 C"),
}


@dataclass(frozen=True, eq=False)
class PipeAnswer:
    pipes: Pipes
    ids: list[str] | None  # of a table's rows
    temperature: np.ndarray
    catalog: str
    neighbours: dict[str, tuple[list[str], Pipes]]  # "smaller" and "larger": labels ("" for none), at the same flow
    given: tuple[str, ...]  # the options that were set
    units: Units  # in which they were written
    warnings: tuple[str, ...]  # about the table

    @property
    def unknown(self) -> str:
        """What was solved for, in a single pipe."""
        return next(name for name in _THREE if name not in self.given)

    def steps(self) -> list[Step]:
        pipes = self.pipes
        if pipes.formula[0] == "laminar":
            raise InputError("The flow is laminar, where MRMM does not apply. Leave out --steps.")
        return mrmm_steps(pipes.flow[0], pipes.slope[0], pipes.roughness[0], pipes.viscosity[0])

    def rows(self) -> list[dict[str, Any]]:
        """With None where there is no value."""
        pipes = self.pipes
        columns: dict[str, Any] = {"pipe": self.ids} if self.ids else {}
        columns |= {
            "flow_lps": 1e3 * pipes.flow,
            "slope_m_per_km": 1e3 * pipes.slope,
            "diameter_mm": 1e3 * pipes.bore,
            "roughness_mm": 1e3 * pipes.roughness,
            "temperature_c": self.temperature,
            "velocity_m_s": pipes.velocity,
            "reynolds": pipes.reynolds,
            "friction_factor": pipes.friction,
            "formula": pipes.formula,
        }
        for side, (labels, sized) in self.neighbours.items():
            columns[f"{side}_size"] = [label or None for label in labels]
            columns[f"{side}_diameter_mm"] = 1e3 * sized.bore
            columns[f"{side}_slope_m_per_km"] = 1e3 * sized.slope
            columns[f"{side}_velocity_m_s"] = sized.velocity
        columns["warning"] = pipes.remark
        return [
            {
                name: None if isinstance(cell, float) and math.isnan(cell) else cell
                for name, cell in zip(columns, row, strict=True)
            }
            for row in zip(*columns.values(), strict=True)
        ]

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.rows())

    def write(self, path: Path, inputs: Iterable[Path | None]) -> None:
        from netsize.report.formats.folder import staged, write_csv

        with staged(path.parent, inputs) as stage:
            write_csv(self.table(), stage / path.name)


def solve(
    options: Mapping[str, str | None], table: Path | None, formula: str | None, catalog: str | None
) -> PipeAnswer:
    """`options` holds the text of flow, slope, diameter, roughness and temperature, or None."""
    sizes = load_catalog(catalog or DEFAULT_CATALOG)
    units, usual = units_of(options["flow"] or options["diameter"] or ""), usual_values(sizes)
    given = {name: option_value(name, text, units) for name, text in options.items() if text is not None}
    if table:
        ids, values, warnings = _read_pipes(table, usual | given)
    elif len(given.keys() & _THREE) == 2:
        ids, warnings = None, ()
        values = {name: np.array([(usual | given).get(name, np.nan)]) for name in _HEADINGS}
    else:
        raise InputError(
            'Give two of --flow, --slope and --diameter, as in: netsize pipe --flow "20 L/s" --slope "5 m/km"'
        )
    formula, viscosity = formula or "mrmm", water_viscosity(values["temperature"])
    flows = np.where(np.abs(values["flow"]) < _NO_FLOW, 0.0, np.abs(values["flow"]))
    pipes = solve_pipes(flows, values["slope"], values["diameter"], values["roughness"], viscosity, formula)
    if not table and np.isnan(pipes.friction[0]):
        raise InputError(pipes.remark[0])
    return PipeAnswer(
        pipes, ids, values["temperature"], sizes.name, _neighbours(pipes, sizes, formula), tuple(given), units, warnings
    )


def units_of(text: str) -> Units:
    """Those of a person who wrote this quantity."""
    return Units("GPM" if _US_UNIT.search(text) else "LPS")


def usual_values(sizes: Catalog) -> dict[str, float]:
    of_catalog = np.fmax.reduce(sizes.roughness["D-W"])
    return {
        "roughness": _DEFAULT_ROUGHNESS if np.isnan(of_catalog) else of_catalog,
        "temperature": _DEFAULT_TEMPERATURE,
    }


def option_value(name: str, text: str, units: Units) -> float:
    try:
        value = parse_quantity(text, name, units)
    except InputError as error:
        raise InputError(f"--{name}: {error}") from None
    low, high, words = _LIMITS[name]
    if not low <= value <= high:
        raise InputError(f'--{name} must be {words}; "{text}" is not. Check its unit.')
    return value


def _read_pipes(path: Path, defaults: Mapping[str, float]) -> tuple[list[str], dict[str, np.ndarray], tuple[str, ...]]:
    table = read_table(path, ["pipe", "id", *(heading for headings in _HEADINGS.values() for heading in headings)])
    values = {name: table.numbers(headings, required=False) for name, headings in _HEADINGS.items()}
    lacking = sum(np.isnan(values[name]).astype(int) for name in _THREE) > 1
    for name, (low, high, words) in _LIMITS.items():
        table.require(~((values[name] < low) | (values[name] > high)), f"the {name} must be {words}")
        if name in defaults:
            values[name][np.isnan(values[name]) & (lacking if name in _THREE else True)] = defaults[name]
    unknowns = sum(np.isnan(values[name]).astype(int) for name in _THREE)
    table.require(np.equal(unknowns, 1), "give exactly two of flow_lps, slope_m_per_km and diameter_mm")
    names = table.text("pipe", "id", required=False)
    return [name or str(row + 1) for row, name in enumerate(names)], values, table.passed_over()


def _neighbours(pipes: Pipes, catalog: Catalog, formula: str) -> dict[str, tuple[list[str], Pipes]]:
    """A bore that is in the catalog has the sizes on either side of it."""
    labels, bores = np.array(["", *catalog.labels, ""]), np.concatenate([[np.nan], catalog.bore, [np.nan]])
    places = {
        "smaller": np.searchsorted(catalog.bore, pipes.bore * (1 - 1e-9)),
        "larger": np.searchsorted(catalog.bore, pipes.bore * (1 + 1e-9)) + 1,
    }
    found = {}
    for side, place in places.items():
        place = np.where(np.isnan(pipes.bore), 0, place)
        unknown = np.full(len(place), np.nan)
        sized = solve_pipes(pipes.flow, unknown, bores[place], pipes.roughness, pipes.viscosity, formula)
        found[side] = labels[place].tolist(), sized
    return found
