"""The nodes that the user gives: junctions, reservoirs and tanks from layers, and sources from options."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely

from netsize.builder.demands import demands_of
from netsize.builder.inputs.layers import Layer
from netsize.builder.inputs.options import Options, Supply
from netsize.builder.inputs.systems import Plane
from netsize.builder.notes import Notes
from netsize.errors import InputError
from netsize.model.network import NodeKind

# A frame of nodes has these columns, with these values where nothing is given. `supply` numbers the options' sources.
BLANK = {"id": "", "kind": int(NodeKind.JUNCTION), "tag": "", "where": "", "demand": 0.0, "supply": -1}
BLANK |= dict.fromkeys(("x", "y", "elevation", "head", "initial_level", "min_level", "max_level", "diameter"), np.nan)
_KINDS = {"junctions": NodeKind.JUNCTION, "reservoirs": NodeKind.RESERVOIR, "tanks": NodeKind.TANK}


def blank_nodes(count: int, **columns: object) -> pd.DataFrame:
    frame = pd.DataFrame(BLANK | columns, index=range(count))
    return frame.astype(dict.fromkeys(("id", "tag", "where"), object))


def given_points(layers: Mapping[str, Layer], plane: Plane, options: Options, notes: Notes) -> pd.DataFrame:
    """Junctions first. Customers, where there are any, take `--demand` and `--per` for themselves."""
    frames = []
    for name in (name for name in _KINDS if name in layers):
        layer = layers[name]
        x, y = _places(layer, plane).T
        facts = {"id": layer.text("id"), "where": [layer.where(row) for row in range(len(layer))], "x": x, "y": y}
        if name == "junctions":
            demand = demands_of(layer, None if "customers" in layers else options.demand, notes)
            facts |= {"elevation": layer.numbers("elevation"), "demand": demand, "tag": layer.text("tag")}
        else:
            facts |= _tank_facts(layer, notes) if name == "tanks" else {"head": layer.numbers("head", required=True)}
        frames.append(blank_nodes(len(layer), kind=int(_KINDS[name]), **facts))
    frames += _supply_points(options.supplies, plane)
    return _sources_listed_twice(pd.concat(frames, ignore_index=True) if frames else blank_nodes(0))


def _places(layer: Layer, plane: Plane) -> np.ndarray:
    shapes = plane.shapes_of(layer)
    dimensions = shapely.get_dimensions(shapes)
    layer.require(dimensions != 1, f"this is a line, and {layer.kind} are points. Check that it is the right layer")
    xy, rows = shapely.get_coordinates(shapely.centroid(shapes), return_index=True)
    places = np.full((len(layer), 2), np.nan)
    places[rows] = xy
    return places


def _tank_facts(layer: Layer, notes: Notes) -> dict[str, np.ndarray]:
    diameter, highest = layer.numbers("diameter", required=True), layer.numbers("max_level", required=True)
    lowest, initial = np.nan_to_num(layer.numbers("min_level")), layer.numbers("initial_level")
    if np.isnan(initial).any():
        notes.warnings.append(f"Tanks in {layer.name} that have no initial level start half full.")
    initial = np.where(np.isnan(initial), (lowest + highest) / 2, initial)
    layer.require(diameter > 0, "a tank's diameter must be above 0")
    layer.require(
        (lowest >= 0) & (lowest <= initial) & (initial <= highest) & (lowest < highest),
        "a tank's levels are depths above its floor, and rise from the minimum through the initial to the maximum",
    )
    levels = {"initial_level": initial, "min_level": lowest, "max_level": highest}
    return {"elevation": layer.numbers("elevation"), "diameter": diameter, **levels}


def _supply_points(supplies: Sequence[Supply], plane: Plane) -> list[pd.DataFrame]:
    """A hydrant test is at a junction, and needs no point of its own if it names one."""
    frames = []
    for at, supply in enumerate(supplies):
        if not supply.node:
            plane.require_metres(f"to place {supply.said}")
        if not (supply.is_test and supply.node):
            x, y = plane.from_map(np.array(supply.xy))
            kind = int(NodeKind.JUNCTION if supply.is_test else NodeKind.RESERVOIR)
            facts = {"id": supply.node, "where": supply.said, "head": supply.head, "supply": at}
            frames.append(blank_nodes(1, kind=kind, x=x, y=y, **facts))
    return frames


def _sources_listed_twice(points: pd.DataFrame) -> pd.DataFrame:
    """A sheet of all nodes lists the sources too, and may be what gives their places."""
    junction = points["kind"] == NodeKind.JUNCTION
    twice = points[junction & (points["id"] != "") & points["id"].isin(points["id"][~junction])]
    gone = []
    for row, listed in twice.iterrows():
        source = points.index[~junction & (points["id"] == listed["id"])][0]
        if np.hypot(*(points.loc[source, ["x", "y"]] - listed[["x", "y"]])) > 1:
            continue  # layers that each count from 1
        if listed["demand"]:
            raise InputError(
                f'{listed["where"]}: "{listed["id"]}" has a demand, but is a source too '
                f"({points.at[source, 'where']}). Give the demand to a junction beside it."
            )
        for name in ("x", "y", "elevation"):
            if np.isnan(points.at[source, name]):
                points.at[source, name] = listed[name]
        gone.append(row)
    return points.drop(index=gone).reset_index(drop=True)
