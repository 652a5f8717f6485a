"""Charts, as the plain dicts that plotly.js takes."""

import html
from collections.abc import Sequence
from typing import Any

from netsize.report.formats.columns import Column
from netsize.report.formats.page.document import Widget, numbers

Trace = dict[str, Any]


def literal(text: str) -> str:
    """plotly.js reads tags in its texts, and an id must not be one."""
    return html.escape(text, quote=False)


def line(name: str, x: Any, y: Any, colour: str, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": 2.2 if dash == "solid" else 1.5}
    return {"name": literal(name), "x": numbers(x, 3), "y": numbers(y, 3), "mode": "lines", "line": style, **more}


def bars(name: str, labels: Sequence[str], values: Column, colour: str) -> Trace:
    """Lying bars, to go with `listed`."""
    shown = numbers(values.values, values.decimals)
    names = [literal(label) for label in labels]
    return {"name": name, "type": "bar", "orientation": "h", "y": names, "x": shown, "marker": {"color": colour}}


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    lines = {"gridcolor": "#e8ecef", "linecolor": "#b4bcc4", "zerolinecolor": "#b4bcc4"}
    return {"title": {"text": title, "standoff": 8}, "automargin": True, "exponentformat": "none", **lines, **more}


def listed() -> dict[str, Any]:
    """An axis of names, the first on top. A name such as 007 stays a name."""
    return axis(type="category", autorange="reversed", showgrid=False, ticklabelstandoff=6, dtick=1)


def chart(
    title: str,
    traces: Sequence[Trace],
    x: dict[str, Any],
    y: dict[str, Any],
    *,
    half: bool = False,
    variants: Sequence[tuple[str, Trace]] = (),
    **layout: Any,
) -> Widget:
    """`variants` are offered in a menu: each names changes to the first trace."""
    layout = {
        "xaxis": x,
        "yaxis": y,
        "height": 280 if half else 360,
        "margin": {"l": 10, "r": 14, "t": 28, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        **layout,
    }
    return Widget("chart", {"traces": traces, "layout": layout, "variants": variants}, title, half)
