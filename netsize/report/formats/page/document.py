"""What a page is made of, and its rendering. Whatever the browser draws from data is a `Widget`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from netsize import __version__
from netsize.report.formats.columns import Column, for_people
from netsize.spec.units import Units

_ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Widget:
    kind: str  # "table", "chart" or "map": the script of that name draws it
    data: dict[str, Any]
    title: str = ""
    half: bool = False  # shares its line with another


@dataclass(frozen=True)
class Facts:
    """A short table of text, which needs no script."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    title: str = ""
    half: bool = False
    kind = "facts"


Block = str | Widget | Facts  # text is a paragraph


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Card:
    name: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Page:
    kind: str  # such as "Pipe sizing report"
    subject: str
    description: str
    verdict: str
    met: bool | None  # None where nothing is judged
    cards: Sequence[Card]
    faults: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section] = ()
    signed: bool = False  # ends with lines for signatures


def numbers(values: Any, decimals: int | None = None, digits: int = 4) -> list[float | None]:
    """For JSON: short, and with null for a blank. Without `decimals`, to so many significant `digits`."""
    array = np.asarray(values, dtype=float)
    short = [float(f"{value:.{digits}g}") for value in array] if decimals is None else array.round(decimals).tolist()
    return [value if finite else None for value, finite in zip(short, np.isfinite(array).tolist(), strict=True)]


def column_data(column: Column) -> dict[str, Any]:
    decimals = 0 if column.name.endswith("time_s") else column.decimals
    values = column.values.tolist() if column.is_text else numbers(column.values, decimals)
    return {"title": column.title, "unit": column.unit, "text": column.is_text, "decimals": decimals, "values": values}


def table(
    frame: pd.DataFrame,
    units: Units | None,
    names: Sequence[str] = (),
    *,
    title: str = "",
    half: bool = False,
    totals: Sequence[str] = (),
    lists: str = "",
    in_tips: bool = True,
    printed: int = 2000,
) -> Widget:
    """The named columns that the frame has and that hold something.

    `lists` says that the first column's ids are the map's "links" or "nodes". Paper gets the first `printed` rows.
    The map's tips show the fullest such table that is meant to be `in_tips`.
    """
    columns = for_people(frame[[name for name in names or frame if name in frame]], units)
    filled = [each for each in columns if (each.values != "" if each.is_text else np.isfinite(each.values)).any()]
    data = [column_data(each) | {"total": np.nansum(each.values) if each.name in totals else None} for each in filled]
    return Widget("table", {"columns": data, "lists": lists, "inTips": in_tips, "printed": printed}, title, half)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(_ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def write_page(page: Page, folder: Path) -> None:
    scripts = [_ASSETS / f"{name}.js" for name in ("common", "table", "axis", "chart", "view", "map", "start")]
    style, *code = (Markup(path.read_text(encoding="utf-8")) for path in (_ASSETS / "page.css", *scripts))
    with (folder / "report.html").open("w", encoding="utf-8", errors="replace", newline="") as file:
        template = _templates().get_template("page.html")
        file.writelines(template.generate(page=page, style=style, scripts=code, version=__version__))


def notebook_html(page: Page, facts: Facts) -> str:
    """A page's opening, with no script and no style of its own."""
    return _templates().get_template("notebook.html").render(page=page, facts=facts)
