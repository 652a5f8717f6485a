"""The economic diameter of a single pumped main: each size of a catalog, priced over its life."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from netsize.api.pipe import option_value, units_of, usual_values
from netsize.errors import InputError
from netsize.formulas import water_viscosity
from netsize.formulas.discounting import present_worth
from netsize.formulas.exact import GRAVITY
from netsize.formulas.pipe import solve_pipes
from netsize.spec.catalogs import DEFAULT_CATALOG, load_catalog
from netsize.spec.design_economics import discount_rate
from netsize.spec.quantities import PASCAL_PER_METRE, parse_quantity, show
from netsize.spec.units import Units

_NEEDED = "flow", "length", "lift", "energy_price", "years", "discount_rate"
_DEFAULTS = {"hours_a_day": "24", "efficiency": "75 %", "cost_per_kw": "0"}  # the efficiency is EPANET's default
_RANGES = {  # the kind of quantity, its bounds in SI, and those in words
    "length": ("length", 0.1, 1e7, "a length above zero"),
    "lift": ("length", 0, 5e3, "a height from 0 to 5000 m"),
    "efficiency": ("fraction", 0.05, 1, 'from 5 % to 100 %, such as "72 %"'),
    "energy_price": (None, 0, 1e12, "a number from 0 up"),
    "cost_per_kw": (None, 0, 1e12, "a number from 0 up"),
    "years": (None, 1e-3, 200, "a number above 0, and at most 200"),
    "hours_a_day": (None, 1e-3, 24, "a number above 0, and at most 24"),
}
_FAST, _SLOW = 2.0, 0.6  # m/s


@dataclass(frozen=True, eq=False)
class PumpedMain:
    """`rows` has one for each size, in SI."""

    rows: list[dict[str, Any]]
    best: int
    catalog: str
    assumed: dict[str, str]
    units: Units
    warnings: tuple[str, ...]

    def write(self, path: Path, inputs: Iterable[Path | None]) -> None:
        import pandas as pd

        from netsize.report.formats.folder import staged, write_csv

        with staged(path.parent, inputs) as stage:
            write_csv(pd.DataFrame(self.rows), stage / path.name)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _value(name: str, text: str, units: Units) -> float:
    if name not in _RANGES and name != "discount_rate":
        return option_value(name, text, units)
    try:
        if name == "discount_rate":
            return discount_rate(text)
        kind, low, high, words = _RANGES[name]
        value = parse_quantity(text, kind, units) if kind else float(text)
    except InputError as error:
        raise InputError(f"{_flag(name)}: {error}") from None
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f'{_flag(name)} must be {words}; "{text}" is not.')
    return value


def price_main(options: Mapping[str, str | None], formula: str | None, catalog: str | None) -> PumpedMain:
    """`options` holds the text of each option, or None."""
    given = {name: text for name, text in options.items() if text is not None}
    if surplus := [_flag(name) for name in ("slope", "diameter") if name in given]:
        raise InputError(f"The costs decide a pumped main's diameter and slope. Leave out {' and '.join(surplus)}.")
    if missing := [_flag(name) for name in _NEEDED if name not in given]:
        raise InputError(
            f'A pumped main needs {", ".join(missing)} too, as in: netsize pipe --flow "48 L/s" --length "4200 m" '
            '--lift "65 m" --energy-price 0.18 --years 25 --discount-rate "4 %"'
        )
    sizes, units = load_catalog(catalog or DEFAULT_CATALOG), units_of(given["flow"])
    values = usual_values(sizes) | {name: _value(name, text, units) for name, text in (_DEFAULTS | given).items()}
    if (flow := values["flow"]) <= 0:
        raise InputError("--flow must be above zero in a pumped main.")
    listed, each = sizes.roughness["D-W"], np.ones(len(sizes.bore))
    roughness = np.where(np.isnan(listed) | ("roughness" in given), values["roughness"], listed)
    viscosity = water_viscosity(values["temperature"]) * each
    pipes = solve_pipes(flow * each, np.nan * each, sizes.bore, roughness, viscosity, formula or "mrmm")
    head = values["lift"] + pipes.slope * values["length"]
    power = GRAVITY * flow * head / values["efficiency"]
    bill = power * 365 * values["hours_a_day"] * values["energy_price"]
    costs = {
        "pipe_cost": sizes.cost * values["length"],
        "equipment_cost": power * values["cost_per_kw"],
        "energy_cost": bill * present_worth(values["discount_rate"], values["years"]),
    }
    total, holds = np.sum(list(costs.values()), axis=0), ~(sizes.pressure_rating < head * PASCAL_PER_METRE)
    if not (known := np.isfinite(total)).any():
        raise InputError(pipes.remark[-1])
    best = int(np.lexsort((total, ~holds, ~known))[0])
    columns = {
        "size": sizes.labels,
        "diameter_mm": 1e3 * sizes.bore,
        "velocity_m_s": pipes.velocity,
        "slope_m_per_km": 1e3 * pipes.slope,
        "pump_head_m": head,
        "power_kw": power,
        **costs,
        "whole_life_cost": total,
        "rating_holds": holds,
        "economic": np.arange(len(total)) == best,
    }
    rows = [{name: np.asarray(column)[at].item() for name, column in columns.items()} for at in np.flatnonzero(known)]
    speed = show(pipes.velocity[best], "velocity", units)
    warnings = {
        f"The prices of {sizes.name} are only indicative. Give a --catalog with your own.": not sizes.priced,
        "No size is rated for the pump's head. Give a --catalog with a stronger class.": not holds[best],
        "The widest size is the cheapest, and a wider one may cost less still.": best == len(total) - 1,
        f"At {speed}, check the main for surge.": pipes.velocity[best] > _FAST,
        f"At {speed}, solids may settle in the main.": pipes.velocity[best] < _SLOW,
        f'--discount-rate was read as {100 * values["discount_rate"]:g} %. Give its unit, as in "4 %".': (
            0 < values["discount_rate"] < 0.01 and "%" not in given["discount_rate"]
        ),
        pipes.remark[best]: bool(pipes.remark[best]),
    }
    assumed = {_flag(name): text for name, text in _DEFAULTS.items() if name not in given}
    if "roughness" not in given:
        assumed["--roughness"] = show(roughness[best], "roughness", units)
    said = (*sizes.warnings, *(text for text, applies in warnings.items() if applies))
    return PumpedMain(rows, int(known[:best].sum()), sizes.name, assumed, units, said)
