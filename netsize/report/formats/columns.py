"""The tables' columns as people read them: a title, and values in the model's units. A name's ending gives its unit."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netsize.report.design.conditions import where_fed
from netsize.spec.quantities import PASCALS, display_unit
from netsize.spec.units import INCH, Units

CLOCK = "h:mm"

# By ending, the first that fits: the kind of quantity, and the SI value of the column's unit.
_QUANTITIES = {
    "_m_per_km": ("slope", 1e-3),
    "_m_s": ("velocity", 1.0),
    "_lps": ("flow", 1e-3),
    "_mm": ("diameter", 1e-3),
    "_m": ("length", 1.0),
}
_FIXED_UNITS = {"_kwh": "kWh", "_kw": "kW", "_percent": "%", "_bar": "bar", "_h": "h", "_m3": "m³", "_s": CLOCK}
_FINEST = {"slope": 1e-5, "velocity": 0.01, "flow": 1e-5, "diameter": 3e-4, "roughness": 1e-6}  # SI; otherwise 0.01
_DECIMALS = {"cost": 0, "resilience_index": 2, "pump_energy_kwh": 0}
_DECIMALS |= dict.fromkeys(("before", "after", "difference", "pump_difference_percent", "cost_difference_percent"), 3)
_DECIMALS_BY_UNIT = {"h": 1}
_DECIMALS |= dict.fromkeys(("energy_kwh", "energy_before_kwh", "regulating_percent", "regulating_before_percent"), 0)
_DECIMALS |= dict.fromkeys(("wide_open_percent", "wide_open_before_percent"), 0)
_DECIMALS |= {f"{part}_cost": 0 for part in ("whole_life", "capital", "energy", "equipment")}
_DECIMALS |= {"yearly_energy_kwh": 0, "yearly_bill": 0, "share_percent": 1, "hours_a_day": 1}
_DECIMALS |= {"budget": 0, "network_resilience": 3, "outages_survived_percent": 0}
_DECIMALS |= dict.fromkeys(("over_least_cost_percent", "demand_growth_percent"), 1)
_WORDS = {"min": "lowest", "max": "highest"}
_TITLES = {
    "node": "Junction",
    "from_node": "From",
    "to_node": "To",
    "min_pressure_limit_m": "Required pressure",
    "pressure_limit_m": "Required pressure",
    "min_pressure_time_s": "Lowest at",
    "max_pressure_time_s": "Highest at",
    "min_flow_time_s": "Lowest at",
    "peak_time_s": "Highest at",
    "min_level_m": "Empty at",
    "max_level_m": "Full at",
    "cost_per_m_pressure": "Cost of more pressure",
    "hazen_williams_c": "Hazen-Williams C",
    "demand_lps": "Peak demand",
    "sized_for_pressure_m": "Sized for",
    "max_rel_error": "Largest error on the grid (%)",
    "claimed_error_percent": "Claimed error (%)",
    "worst_pressure_node": "At",
    "min_pressure_node": "At junction",
    "max_pressure_node": "At junction",
    "max_velocity_pipe": "In pipe",
    "max_velocity_time_s": "Fastest at",
    "max_velocity_limit_m_s": "Allowed velocity",
    "max_base_flow_lps": "Highest flow",
    "max_base_flow_before_lps": "Highest flow before",
    "limiting_node": "Limiting junction",
    "whole_life_cost": "Whole-life cost",
    "max_rise_m": "Rise allowed",
    "laid_m": "In the model",
    "mre": "Mean error (%)",
    "ns_per_point": "Time (ns each)",
}


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    title: str
    unit: str
    values: np.ndarray  # text, or floats with NaN for a blank; a time is in seconds
    decimals: int | None = None  # None: four significant digits
    names: np.ndarray | None = None  # what people call each value, such as a bore's size; blank where it has no name

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


def _ending(name: str) -> str:
    return next((ending for ending in (*_QUANTITIES, *_FIXED_UNITS) if name.endswith(ending)), "")


def title(name: str) -> str:
    words = name.removesuffix(_ending(name)).split("_")
    return _TITLES.get(name) or " ".join(_WORDS.get(word, word) for word in words).capitalize()


def column(name: str, values: object, units: Units | None) -> Column:
    series = pd.Series(values)
    if pd.api.types.is_bool_dtype(series):
        series = series.map({True: "yes", False: "no"}).astype(object)
    if not pd.api.types.is_numeric_dtype(series):
        return Column(name, title(name), "", series.fillna("").to_numpy(dtype=object))
    numbers, ending = series.to_numpy(dtype=float), _ending(name)
    unit, decimals = _FIXED_UNITS.get(ending, ""), 0 if series.dtype.kind == "i" else _DECIMALS.get(name)
    decimals = _DECIMALS_BY_UNIT.get(unit, decimals)
    if ending in _QUANTITIES:
        kind, si = _QUANTITIES[ending]
        if "roughness" in name:
            kind = "roughness"
        elif "pressure" in name or "margin" in name:
            kind, numbers = "pressure", where_fed(numbers)
        unit, si_per_unit = display_unit(kind, units)
        finest = _FINEST.get(kind, 0.1 if name == "length_m" else 0.01) / (10 if "difference" in name else 1)
        numbers, decimals = numbers * si / si_per_unit, max(math.ceil(math.log10(si_per_unit / finest) - 0.01), 0)
        if kind == "diameter" and not np.nansum(abs(numbers - numbers.round()) > 1e-3):
            decimals = 0
    elif name == "cost_per_m_pressure":
        label, si_per_unit = display_unit("pressure", units)
        numbers, unit, decimals = numbers * si_per_unit, f"per {label}", 0
    elif unit == "bar" and units and units.us:
        numbers, unit = numbers * PASCALS["bar"] / PASCALS["psi"], "psi"
    elif unit == "m³":
        numbers, unit, decimals = (numbers / (231 * INCH**3), "gal", 0) if units and units.us else (numbers, unit, 1)
    return Column(name, title(name), unit, np.where(np.isfinite(numbers), numbers, np.nan), decimals)


def for_people(table: pd.DataFrame, units: Units | None) -> list[Column]:
    if "change" in table:
        table = _changes_for_people(table, units)
    return [column(name, table[name], units) for name in table]


def _changes_for_people(changes: pd.DataFrame, units: Units | None) -> pd.DataFrame:
    """In this table each row has a unit of its own, which its `change` names."""
    shown = changes.assign(unit="")
    for change, rows in changes.dropna(subset="difference").groupby("change"):
        for name in ("before", "after", "difference"):
            converted = column(str(change), rows[name], units)
            shown.loc[rows.index, name] = converted.values
        shown.loc[rows.index, ["change", "unit"]] = converted.title.lower(), converted.unit
    return shown
