"""The map's data. The browser draws it on a canvas, which stays smooth where a chart library's SVG does not."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsize.model.network import LinkKind, NodeKind
from netsize.report.formats.columns import Column, column
from netsize.report.formats.maps.geometry import Drawing
from netsize.report.formats.maps.layers import Layer
from netsize.report.formats.page.document import Widget, column_data, numbers
from netsize.spec.units import Units

_GRID = 10_000_000  # steps across the map: whole numbers are short, and a centimetre is still seen in 100 km
_LINK_WORDS = {LinkKind.CHECK_VALVE_PIPE: "Pipe", LinkKind.PIPE: "Pipe", LinkKind.PUMP: "Pump"}


def _side_data(layer: Layer, side: Column) -> dict[str, Any]:
    """Classes are found here, from the values before they are rounded."""
    keys = {"classes": layer.classes(side).tolist(), "heading": layer.heading(side), "legend": layer.legend(side)}
    return column_data(side) | keys


def _layer_data(layer: Layer) -> dict[str, Any]:
    both = ("after", layer.after), ("before", layer.before)
    sides = {name: _side_data(layer, side) for name, side in both if side is not None}
    names = {"name": layer.name, "title": layer.title, "on": "nodes" if layer.on_nodes else "links"}
    return {**names, **sides, "colours": layer.colours, "names": layer.labels if layer.named else None}


def network_map(
    drawn: Drawing,
    layers: Sequence[Layer],
    units: Units,
    diameters: dict[str, np.ndarray],
    *,
    first: int = 0,
    listed: bool = False,
    sides: Sequence[str] = (),
    marked: Sequence[tuple[str, int, str]] = (),
    route: Sequence[int] = (),
    hydrants: Sequence[int] = (),
) -> Widget:
    """`diameters` set the lines' widths, by side. The `first` layer shows at the start. `route` lists links.

    Each of `marked` gets a ring: "nodes" or "links", an index, and a word. `hydrants` lists nodes.
    `listed` says that the page's tables have one row for each element, which the map then shows in its tips.
    """
    everything = np.vstack([drawn.points, drawn.xy])
    corner, step = everything.min(axis=0), np.ptp(everything, axis=0).max() / _GRID
    xy, points = (((each - corner) / step).round().astype(int).T.tolist() for each in (drawn.xy, drawn.points))
    scale = column("scale_m", [drawn.metres_per_unit * step], units)
    widest = np.nanpercentile(np.concatenate(list(diameters.values())), 97, method="higher") or 1.0
    data = {
        "nodes": {"ids": drawn.node_ids, "kinds": drawn.node_kind.tolist(), "x": xy[0], "y": xy[1]},
        "links": {"ids": drawn.link_ids, "kinds": drawn.link_kind.tolist(), "x": points[0], "y": points[1]},
        "starts": drawn.starts.tolist(),
        "words": {
            "nodes": [kind.name.capitalize() for kind in NodeKind],
            "links": [_LINK_WORDS.get(kind, kind.name) for kind in LinkKind],
        },
        "widths": {side: numbers(np.minimum(values / widest, 1), 1) for side, values in diameters.items()},
        "layers": [_layer_data(layer) for layer in layers],
        "first": first,
        "listed": listed,
        "sides": sides,
        "marked": marked,
        "route": route,
        "hydrants": hydrants,
        "note": drawn.note,
        "scale": {"perStep": numbers(scale.values)[0], "unit": scale.unit},
    }
    return Widget("map", data)
