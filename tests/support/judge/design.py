"""A design file or dict, read for the judge. Numbers are SI; text carries its unit; tables are plain CSV."""

import csv
import re
import tomllib
from pathlib import Path

import numpy as np

_BUILT_IN = Path(__file__).parents[3] / "netsize" / "spec" / "data"  # tables of sizes, and no code
_PSI, _BAR, _GPM = 0.70307, 10.19716, 3.785411784e-3 / 60
_UNITS = {"m": 1, "ft": 0.3048, "mm": 1e-3, "in": 0.0254, "psi": _PSI, "bar": _BAR, "kpa": _BAR / 100, "%": 0.01}
_UNITS |= {"m/s": 1, "ft/s": 0.3048, "l/s": 1e-3, "lps": 1e-3, "gpm": _GPM, "m/km": 1e-3}
_QUANTITIES = {"min_pressure", "max_pressure", "max_velocity", "max_slope", "tank_drop", "pump_margin", "flow"}
_TABLES = {"node_limits", "link_limits", "flows", "catalog"}
_DEFAULTS = {"min_pressure": 20, "max_pressure": np.inf, "max_velocity": 2, "max_slope": np.inf, "peak": True}
_DEFAULTS |= {"tank_drop": 0.5, "pump_margin": 0.05, "min_pressure_when": "always", "protect_input": "auto"}


def read(design):
    """The design as a dict with SI numbers and the default criteria. A limit of "none" is infinite."""
    folder = Path()
    if isinstance(design, str | Path):
        folder, design = Path(design).parent, tomllib.loads(Path(design).read_text())

    def plain(key, value):
        if isinstance(value, dict):
            return {name: plain(name, each) for name, each in value.items()}
        if isinstance(value, list):
            return [plain(key, each) for each in value]
        if key in _TABLES:
            return built_in if (built_in := _BUILT_IN / f"{value}.csv").exists() else folder / value
        if key in _QUANTITIES and isinstance(value, str):
            number, unit = re.fullmatch(r"([-\d.]*) *(.+)", value.lower()).groups()
            return np.inf if unit == "none" else float(number) * _UNITS[unit]
        return value

    found = plain("", {"catalog": "dn", "criteria": {}, "pipes": {}} | (design or {}))
    return found | {"criteria": _DEFAULTS | found["criteria"]}


def _rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())) if path else []


def _cell(row, quantity):
    for heading, text in row.items():
        if heading.startswith(f"{quantity}_") and text:
            return float(text) * _UNITS[heading.removeprefix(f"{quantity}_")]
    return None


def column(path, key, quantity):
    """A table's filled cells of one quantity, by id."""
    return {row[key]: value for row in _rows(path) if (value := _cell(row, quantity)) is not None}


def catalog(path):
    """The rating in metres of each bore. Of two classes with one bore, the file does not show which was laid."""
    sizes = sorted((_cell(row, "inner_diameter"), _cell(row, "pressure_rating") or np.inf) for row in _rows(path))
    return dict(sizes)
