"""Pipe catalogs: the built-in ones and users' tables, read by the same code."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from netsize.errors import InputError
from netsize.spec.design import Catalog
from netsize.spec.quantities import PASCALS
from netsize.spec.tables import Table, read_table
from netsize.spec.text import did_you_mean
from netsize.spec.units import FOOT, INCH

DEFAULT_CATALOG = "dn"
BUILT_IN = {
    "dn": "ISO 6708 sizes, with the DN number as the bore",
    "pe100": "PE100 in all classes from PN 6 to PN 25, true bores",
    "pe100-sdr11": "PE100 SDR 11 (PN 16), true bores",
    "pe100-sdr17": "PE100 SDR 17 (PN 10), true bores",
    "pvc-u-pn10": "PVC-U PN 10, true bores",
    "pvc-u-pn16": "PVC-U PN 16, true bores",
    "ductile-iron": "Cement-lined ductile iron, class C, true bores",
    "us-inch": "US sizes, with the nominal inch as the bore",
    "c900": "AWWA C900 PVC DR 18 (235 psi), true bores",
}

_BORE = {"inner_diameter_mm": 1e-3, "inner_diameter_in": INCH}
_NOMINAL = {"nominal_mm": 1e-3, "nominal_in": INCH}
_COST = {"cost_per_m": 1.0, "cost_per_ft": 1 / FOOT}
_INDICATIVE = {"indicative_cost_per_m": 1.0}  # for classes, whose cost the bore alone does not tell
_RATING = {"pressure_rating_bar": PASCALS["bar"], "pressure_rating_psi": PASCALS["psi"]}
# By head-loss formula: the heading, the SI value of its unit, and the range that any real pipe lies in.
ROUGHNESS_COLUMNS = {
    "D-W": ("roughness_mm", 1e-3, 0.0, 30.0),
    "H-W": ("hazen_williams_c", 1.0, 20.0, 200.0),
    "C-M": ("manning_n", 1.0, 0.005, 0.1),
}
_HEADINGS = [
    "label",
    *_BORE,
    *_NOMINAL,
    *_COST,
    *_INDICATIVE,
    *_RATING,
    *(column[0] for column in ROUGHNESS_COLUMNS.values()),
]
_SMALLEST_BORE, _LARGEST_BORE = 0.005, 20.0  # m; beyond these the column is in another unit
_MOST_SIZES = 500
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_SMALL_INCH_SIZES = {0.5: 15, 0.75: 20, 1: 25, 1.25: 32, 1.5: 40, 2: 50, 2.5: 65, 3: 80}  # and their DN


def built_in_name(name: str | Path) -> str | None:
    """The built-in catalog that a name means, in any letter case and spacing. A Path never means one."""
    spelled = "-".join(name.casefold().replace("_", " ").split()) if isinstance(name, str) else None
    return spelled if spelled in BUILT_IN else None


def built_in_path(name: str) -> Path:
    return Path(__file__).parent / "data" / f"{built_in_name(name) or _refuse_name(name)}.csv"


def _refuse_name(name: str) -> NoReturn:
    raise InputError(
        f'There is no catalog "{name}".{did_you_mean(name, BUILT_IN)} '
        f"Name a CSV or .xlsx file, or one of these: {', '.join(BUILT_IN)}."
    )


def load_catalog(name_or_path: str | Path) -> Catalog:
    """A built-in catalog by name, or a user's CSV file or workbook, with all its sizes."""
    name, path = built_in_name(name_or_path), Path(name_or_path)
    is_file = os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on a name that the system does not allow
    if name:
        path = built_in_path(name)
    elif not path.suffix and not is_file:
        _refuse_name(path.name)
    table = read_table(path, _HEADINGS)
    table.require([not _TOTAL.fullmatch(row[0]) for row in table.rows], "a total is not a size. Delete this row")
    table.require(np.arange(len(table)) < _MOST_SIZES, f"a catalog holds at most {_MOST_SIZES} sizes")
    bore = table.numbers(_BORE)
    table.require(
        (bore >= _SMALLEST_BORE) & (bore <= _LARGEST_BORE),
        f"the inner diameter must be from {_SMALLEST_BORE * 1e3:g} to {_LARGEST_BORE * 1e3:g} mm. Check its unit",
    )
    nominal = _positive(table, _NOMINAL, "a nominal size")
    cost = _positive(table, _COST, "a price")
    priced = not np.isnan(cost).all()
    table.require(~np.isnan(cost) | (not priced), "this size has no price, though others have. Price it or delete it")
    if not priced:
        cost = _positive(table, _INDICATIVE, "an indicative cost")
        cost = np.where(np.isnan(cost), indicative_cost(bore), cost)
    rating = _positive(table, _RATING, "a pressure rating")
    labels, warnings = _labels(table, bore, rating), table.passed_over()
    if table.encoding_guessed and (foreign := [label for label in labels if not label.isascii()]):
        warnings += (f'{path.name} is not in UTF-8. If "{foreign[0]}" looks wrong, save it as "CSV UTF-8".',)
    catalog = Catalog(
        name=name or path.name,
        labels=labels,
        bore=bore,
        nominal=np.where(np.isnan(nominal), bore, nominal),
        cost=cost,
        priced=priced,
        roughness={law: _roughness(table, law) for law in ROUGHNESS_COLUMNS},
        pressure_rating=rating,
        warnings=warnings,
    )
    return subset(catalog, _rising_order(table, bore, rating))


def indicative_cost(bore: np.ndarray) -> np.ndarray:
    """Cost per metre in no currency: a trench, and a pipe that grows with its bore in metres."""
    return 30 + 1000 * bore**1.5


def subset(catalog: Catalog, rows: np.ndarray) -> Catalog:
    return replace(
        catalog,
        labels=tuple(catalog.labels[row] for row in rows),
        bore=catalog.bore[rows],
        nominal=catalog.nominal[rows],
        cost=catalog.cost[rows],
        roughness={law: values[rows] for law, values in catalog.roughness.items()},
        pressure_rating=catalog.pressure_rating[rows],
    )


def at_least(catalog: Catalog, min_size: float) -> Catalog:
    """The sizes from a nominal size up. An inch size counts as its DN twin: 3 in is DN 80, 6 in is DN 150."""
    twins = np.array([_dn_twin(size) for size in catalog.nominal])
    allowed = np.maximum(catalog.nominal, twins) >= min(min_size, _dn_twin(min_size)) - 1e-9
    return subset(catalog, np.flatnonzero(allowed))


def _dn_twin(size: float) -> float:
    inches = round(size / INCH, 6)
    if inches in _SMALL_INCH_SIZES:
        return _SMALL_INCH_SIZES[inches] * 1e-3
    return inches * 0.025 if inches % 1 == 0 else size


def _positive(table: Table, headings: dict[str, float], what: str) -> np.ndarray:
    values = table.numbers(headings, required=False)
    table.require(~(values <= 0), f"{what} must be above zero")
    return values


def _roughness(table: Table, law: str) -> np.ndarray:
    heading, si_per_unit, low, high = ROUGHNESS_COLUMNS[law]
    values = table.numbers({heading: 1.0}, required=False)
    table.require(~((values <= low) | (values > high)), f"{heading} must be above {low:g} and at most {high:g}")
    return values * si_per_unit


def _labels(table: Table, bore: np.ndarray, rating: np.ndarray) -> tuple[str, ...]:
    heading = table.heading(_BORE) or ""
    written = [re.sub(r"[\s\x00-\x1f]+", " ", label).strip() for label in table.text("label", required=False)]
    labels = [label or f"{size / _BORE[heading]:g} {heading[-2:]}" for label, size in zip(written, bore, strict=True)]
    # The bill of quantities goes by label, so one label must not cover two classes or two bores.
    if rated := table.heading(_RATING):
        rows = list(zip(labels, bore.tolist(), strict=True))
        labels = [
            f"{row[0]} ({holds / _RATING[rated]:g} {rated[-3:]})" if rows.count(row) > 1 else row[0]
            for row, holds in zip(rows, rating, strict=True)
        ]
    return tuple(
        f"{label} ({size / _BORE[heading]:g} {heading[-2:]})" if labels.count(label) > 1 else label
        for label, size in zip(labels, bore, strict=True)
    )


def _rising_order(table: Table, bore: np.ndarray, rating: np.ndarray) -> np.ndarray:
    order = np.lexsort((rating, bore))
    for at, first in enumerate(order):
        for second in order[at + 1 :][bore[order[at + 1 :]] - bore[first] < 1e-6]:
            if not abs(rating[second] - rating[first]) > 0:
                raise InputError(
                    f"{table.where(second)}: this inner diameter is also on line {table.lines[first]}. Keep one row "
                    "for each bore and pressure rating; a second material belongs in a catalog of its own."
                )
    return order
