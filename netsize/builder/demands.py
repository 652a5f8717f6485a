"""Demands: from a column, or so much for each customer; and which junction serves each customer."""

import re

import numpy as np
import shapely

from netsize.builder.inputs.layers import Layer
from netsize.builder.inputs.options import Options
from netsize.builder.inputs.systems import Plane
from netsize.builder.lines import Lines
from netsize.builder.notes import FAR_CUSTOMER, Notes
from netsize.errors import InputError
from netsize.spec.quantities import show
from netsize.spec.text import some

_COUNTS = re.compile(r"(?i)(pop(ul|_|$)|people|persons|residents|inhabitants|occupants|households|dwellings)")


def demands_of(layer: Layer, each: float | None, notes: Notes) -> np.ndarray:
    """A row's demand: `each` for the row or for every unit of its `per` column; without `each`, its demand column."""
    if each is None:
        if layer.kind == "customers" and "demand" not in layer:
            raise InputError(
                f'{layer.name} has no demand column. Give that of one customer, as with --demand "0.01 L/s", or '
                "name the column with --column customers.demand=HEADING."
            )
        role, values = "demand", layer.numbers("demand")
    else:
        if "demand" in layer:
            raise InputError(
                f'{layer.name} has the column "{layer.matches["demand"].heading}", and --demand is given too. '
                f"Leave out --demand, or add --column {layer.kind}.demand=none."
            )
        if "per" not in layer and (counts := [heading for heading in layer.headings if _COUNTS.match(heading)]):
            notes.warnings.append(
                f'--demand went once to each row of {layer.name}. To give it for each unit of "{counts[0]}", add '
                f'--per "{counts[0]}".'
            )
        role, values = "per", each * (layer.numbers("per") if "per" in layer else np.ones(len(layer)))
    if layer.kind == "customers" or each is not None:
        layer.require(~(values < 0), "a customer's demand or count cannot be negative. Correct it")
    if role in layer and len(blank := np.flatnonzero(np.isnan(values))):
        places = some(layer.cite(blank))
        notes.warnings.append(f'In {layer.name}, "{layer.matches[role].heading}" is empty, and counts as 0: {places}.')
    return np.nan_to_num(values)


def serve(
    customers: Layer, lines: Lines, is_junction: np.ndarray, plane: Plane, options: Options, notes: Notes
) -> np.ndarray:
    """Each customer's junction: the nearer end, along the pipe, of its nearest pipe. A source can take no demand."""
    spots = _spots(customers, plane)
    lines = lines.only(is_junction[lines.ends].any(axis=1))
    if not len(lines):
        raise InputError("No pipe ends at a junction, so the customers have none to draw from. Check the sources.")
    (_, line), gap = lines.tree.query_nearest(spots, return_distance=True, all_matches=False)
    ends = lines.ends[line]
    second = shapely.line_locate_point(lines.shapes[line], spots) > lines.lengths[line] / 2
    node = np.where(is_junction[ends[:, 1]] & (second | ~is_junction[ends[:, 0]]), ends[:, 1], ends[:, 0])
    far, ids = np.flatnonzero(gap > options.reach), customers.text("id")
    if len(far) == len(spots) and gap.min() > 10 * options.reach:
        raise InputError(
            f"The nearest customer in {customers.name} is {show(gap.min(), 'length', options.units)} from any pipe. "
            "Check the coordinate systems of both layers, or raise --reach."
        )
    far = far[np.argsort(-gap[far], kind="stable")]
    names = [name or place for name, place in zip(ids[far], customers.cite(far), strict=True)]
    notes.add(FAR_CUSTOMER, shapely.get_coordinates(spots[far]), node=node[far], distance=gap[far], detail=names)
    return node


def _spots(customers: Layer, plane: Plane) -> np.ndarray:
    """A building counts at its middle."""
    if customers.shapes is None:
        raise InputError(f"{customers.name} has no shapes, nor columns x and y, to say where the customers are.")
    shapes = plane.shapes_of(customers)
    outline = (shapely.get_dimensions(shapes) != 1) | shapely.is_closed(shapes)
    customers.require(outline, "this is an open line, and customers are points or outlines. Remove or close it")
    spots = shapely.centroid(shapes)
    customers.require(shapely.get_num_coordinates(spots) > 0, "this customer has no place. Give it one, or delete it")
    return spots
