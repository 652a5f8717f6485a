"""Charts of lines, marked points and bars. `assets/chart.js` draws them in SVG, at the width of the screen or paper."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from netsize.report.formats.columns import Column
from netsize.report.formats.maps.layers import DIFFERENCES
from netsize.report.formats.page.document import Widget, numbers

Series = dict[str, Any]  # one without a name has no key in the legend, and no tip
Dash = Literal["solid", "dash", "dot"]  # with the symbols, these tell series apart on paper without colour
Symbol = Literal["circle", "diamond", "square", "cross", "tick"]


@dataclass(frozen=True)
class Axis:
    title: str = ""
    log: bool = False
    zero: bool = False  # shown even if no value is near it
    span: tuple[float, float] | None = None  # instead of the values' own
    step: float | None = None  # between ticks
    rows: Sequence[str] = ()  # makes a y axis a list of names, the first on top, numbered from 0


@dataclass(frozen=True)
class Label:
    """Text at a point: it starts or ends just above the point, or stands beside the chart at its height."""

    text: str
    x: float
    y: float
    place: Literal["start", "end", "beside"] = "start"


def _series(kind: str, name: str, x: Any, y: Any, **style: Any) -> Series:
    """NaN leaves a gap."""
    return {"kind": kind, "name": name, "x": numbers(x, digits=8), "y": numbers(y, digits=8), **style}


def line(
    name: str,
    x: Any,
    y: Any,
    colour: str,
    dash: Dash = "solid",
    *,
    symbol: Symbol | None = None,
    filled: bool = False,
    thin: bool = False,
) -> Series:
    """`symbol` marks each point. `filled` shades all below the line."""
    width = 0.7 if thin else 2.2 if dash == "solid" else 1.5
    return _series("line", name, x, y, colour=colour, dash=dash, width=width, symbol=symbol, filled=filled)


def points(name: str, x: Any, y: Any, colour: str, symbol: Symbol = "circle") -> Series:
    return _series("points", name, x, y, colour=colour, symbol=symbol)


def bars(name: str, values: Column, colour: str) -> Series:
    """Lying bars, one for each of the y axis's `rows`."""
    return _series("bars", name, numbers(values.values, values.decimals), range(len(values.values)), colour=colour)


def shaded(name: str, x: Any, y: Any, choices: Mapping[str, np.ndarray]) -> Series:
    """Points coloured by a signed value. The reader picks one of the `choices` of values from a menu."""
    offered = [{"name": choice, "values": numbers(values)} for choice, values in choices.items()]
    return _series("shaded", name, x, y, choices=offered, scale=DIFFERENCES)


def chart(
    title: str,
    series: Sequence[Series],
    x: Axis,
    y: Axis,
    *,
    half: bool = False,
    height: int | None = None,
    labels: Sequence[Label] = (),
    point_names: Sequence[str] = (),
) -> Widget:
    """Later series lie on top. `point_names` head the tips of those series that have as many points."""
    data = {
        "series": series,
        "x": asdict(x),
        "y": asdict(y),
        "height": height or (260 if half else 340),
        "labels": [asdict(label) for label in labels if np.isfinite([label.x, label.y]).all()],
        "pointNames": point_names,
    }
    return Widget("chart", data, title, half)
