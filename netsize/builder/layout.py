"""Which pipe meets which: by the end nodes that the pipes name, or else by how they are drawn."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netsize.builder import joining
from netsize.builder.inputs.layers import Layer
from netsize.builder.inputs.options import Options
from netsize.builder.inputs.systems import Plane
from netsize.builder.lines import SAME_PLACE, Lines, ranges
from netsize.builder.notes import ADDED, SNAP, SPLIT, Notes
from netsize.builder.points import blank_nodes
from netsize.errors import InputError
from netsize.model.network import NodeKind
from netsize.spec.quantities import show
from netsize.spec.text import did_you_mean, some

_NEAR = 5.0  # m: the least gap that is still reported as a near miss
_AGREEING = 0.9  # the share of ends that must lie at their named nodes for a column to hold nodes' names


def lay_out(
    pipes: Layer, points: pd.DataFrame, plane: Plane, options: Options, notes: Notes
) -> tuple[Lines, pd.DataFrame]:
    """The lines, and a row for each of their nodes. A node that no line reaches stays, for the caller to judge."""
    near = max(_NEAR, 3 * options.snap)
    drawn = _drawn_lines(pipes, plane, notes) if is_drawn(pipes) else None
    named = _by_names(pipes, drawn, points, near, notes)
    if named:
        lines, points = named
    else:
        assert drawn is not None
        _require_places(points)
        xy = np.vstack([points[["x", "y"]].to_numpy(), drawn.xy])
        lines = joining.join(replace(drawn, xy=xy, ends=drawn.ends + len(points)), len(points), options.snap, notes)
        lines = joining.without_duplicates(lines, notes)
    if options.join_crossings:
        require_map(lines, points, plane, "to join crossings")
        lines = joining.join_crossings(lines, options.snap, notes)
    lines = joining.without_rings(lines, options.snap)
    if not len(lines):
        raise InputError(f"{pipes.name} has no line longer than the snapping distance. Check --snap and --crs.")
    loose = (points["supply"] >= 0) & (points["id"] == "") if named else pd.Series(False, points.index)
    loose |= ((points["kind"] != NodeKind.JUNCTION) | (points["supply"] >= 0)) & (not named)
    for source in np.flatnonzero(loose & (lines.degree[: len(points)] == 0)).tolist():
        require_map(lines, points, plane, f"to place {points.at[source, 'where']}")
        lines = _attach(lines, points, source, options, notes)
    if drawn is not None:
        joining.note_doubts(lines, 0 if named else len(points), options.snap, near, notes)
    nodes = pd.concat([points, blank_nodes(len(lines.xy) - len(points))], ignore_index=True)
    return lines, nodes.assign(x=lines.xy[:, 0], y=lines.xy[:, 1])


def is_drawn(pipes: Layer) -> bool:
    return pipes.shapes is not None and not shapely.is_missing(pipes.shapes).all()


def require_map(lines: Lines, points: pd.DataFrame, plane: Plane, purpose: str) -> None:
    plane.require_metres(purpose)
    if len(unplaced := np.flatnonzero(np.isnan(lines.xy[:, 0]) & (lines.degree > 0))):
        raise InputError(
            f"These nodes have no coordinates, which are needed {purpose}: {some(points['id'][unplaced])}. "
            "Give each an x and a y."
        )


def _require_places(points: pd.DataFrame) -> None:
    for point in points[points["x"].isna()].itertuples():
        raise InputError(
            f'{point.where}: "{point.id}" has no place on the map, and the pipes do not name their end nodes. '
            "Give its x and y."
        )


def _drawn_lines(pipes: Layer, plane: Plane, notes: Notes) -> Lines:
    """Each line with two nodes of its own."""
    plane.require_metres("to measure the pipes")
    shapes = plane.shapes_of(pipes)
    several = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    shapes[several] = shapely.line_merge(shapes[several], directed=True)
    parts, row = shapely.get_parts(shapes, return_index=True)
    parts, within = shapely.get_parts(parts, return_index=True)  # a collection may hold a line of several parts
    is_line = (shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)
    parts, row = parts[is_line], row[within][is_line]
    if not len(parts):
        raise InputError(f"{pipes.name} holds no lines. Give the layer in which the pipes or streets are drawn.")
    names = "start" in pipes and "end" in pipes
    lost = np.setdiff1d(np.arange(len(pipes)), row if names else row[shapely.length(parts) > SAME_PLACE])
    if len(lost):
        places = some(pipes.cite(lost))
        notes.warnings.append(f"In {pipes.name}, these are not lines or have no length, and are left out: {places}.")
    points, counts = shapely.get_coordinates(parts), shapely.get_num_coordinates(parts).astype(int)
    first = counts.cumsum() - counts
    xy = points[np.column_stack([first, first + counts - 1]).ravel()]
    return Lines(xy, np.arange(len(xy)).reshape(-1, 2), points[ranges(first + 1, counts - 2)], counts - 2, row)


def _by_names(
    pipes: Layer, drawn: Lines | None, points: pd.DataFrame, near: float, notes: Notes
) -> tuple[Lines, pd.DataFrame] | None:
    """None where the drawing must decide: `from` and `to` may well be streets' names, or be out of date."""

    def by_drawing(because: str) -> None:
        if "start" in pipes and "end" in pipes:
            notes.warnings.append(f"The pipes were joined as they are drawn, because {because}.")
        pipes.pass_over("start")
        pipes.pass_over("end")

    names = np.column_stack([pipes.text("start"), pipes.text("end")])
    if drawn is None:
        pipes.require_column("start")
        pipes.require_column("end")
        pipes.require((names != "").all(axis=1), "an end node is empty. Fill it in, or delete the row")
        pipes.require(names[:, 0] != names[:, 1], "this pipe starts and ends at the same node. Correct one of them")
        return _from_table(pipes, names, points)
    if (names == "").any() or len(drawn) != len(pipes) or len(np.unique(drawn.row)) != len(pipes):
        by_drawing("not every pipe is one line that names both its end nodes")
        return None
    if len(points) and (points["id"][points["supply"] < 0] == "").any():
        by_drawing("not every node has an id")
        return None
    lines, nodes, gaps = _from_layer(drawn, names, points)
    if (gaps <= near).mean() < _AGREEING and not pipes.matches["start"].asked:
        by_drawing("the end nodes that they name are not where they end")
        return None
    notes.add(SNAP, lines.xy[moved := lines.ends[gaps > SAME_PLACE]], node=moved, distance=gaps[gaps > SAME_PLACE])
    if len(far := np.flatnonzero(gaps.max(axis=1) > near)):
        places = some(pipes.cite(far))
        notes.warnings.append(f"In {pipes.name}, these pipes end far from the nodes that they name: {places}.")
    return lines, nodes


def _indexed(names: np.ndarray, points: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """The pipes' ends as rows of the nodes, to which the names that are not among the points are added."""
    ids = points["id"][points["id"] != ""]
    for row, name in ids[ids.duplicated()].items():
        first = points.at[ids.index[ids == name][0], "where"]
        raise InputError(f'{points.at[row, "where"]}: the id "{name}" is also that of {first}. Give each node its own.')
    new = pd.Index(names.ravel(), dtype=object).unique().difference(ids, sort=False)
    nodes = pd.concat([points, blank_nodes(len(new), id=new.to_numpy())], ignore_index=True)
    rows = pd.Series(nodes.index, nodes["id"])[(nodes["id"] != "").to_numpy()]
    return rows.loc[names.ravel()].to_numpy().reshape(-1, 2), nodes


def _from_table(pipes: Layer, names: np.ndarray, points: pd.DataFrame) -> tuple[Lines, pd.DataFrame]:
    for point in points[(points["id"] == "") & (points["supply"] < 0)].itertuples():
        raise InputError(
            f"{point.where}: this node has no id, by which the pipes could name it. Give it one, or name the "
            "column of ids with --column id=HEADING."
        )
    ends, nodes = _indexed(names, points)
    for row, side in np.argwhere(ends >= len(points)):
        raise InputError(
            f'{pipes.where(row)}: the node "{names[row, side]}" is not among the junctions, reservoirs or tanks.'
            f"{did_you_mean(names[row, side], points['id'])} Give the nodes with --junctions, --reservoirs or --tanks."
        )
    count = len(ends)
    return Lines(nodes[["x", "y"]].to_numpy(), ends, np.empty((0, 2)), np.zeros(count, int), np.arange(count)), nodes


def _from_layer(drawn: Lines, names: np.ndarray, points: pd.DataFrame) -> tuple[Lines, pd.DataFrame, np.ndarray]:
    """Also how far each end is drawn from its node. A line may be drawn against the order of its nodes."""
    ends, nodes = _indexed(names, points)
    xy, tips = nodes[["x", "y"]].to_numpy(copy=True), drawn.xy[drawn.ends]
    unplaced = np.isnan(xy[:, 0])
    xy[unplaced] = _common_ends(ends, tips, len(xy))[unplaced]
    known = ~unplaced | (np.bincount(ends.ravel(), minlength=len(xy)) > 1)
    straight, turned = (np.linalg.norm(xy[ends] - each, axis=2) for each in (tips, tips[:, ::-1]))
    backwards = (turned * known[ends]).sum(axis=1) < (straight * known[ends]).sum(axis=1)
    tips = np.where(backwards[:, None, None], tips[:, ::-1], tips)
    xy[ends[~known[ends]]] = tips[~known[ends]]
    first, counts = drawn.bend_counts.cumsum() - drawn.bend_counts, drawn.bend_counts
    order = np.arange(len(drawn.bends))
    order = np.where(np.repeat(backwards, counts), np.repeat(2 * first + counts - 1, counts) - order, order)
    lines = replace(drawn, xy=xy, ends=ends, bends=drawn.bends[order])
    return lines, nodes, np.linalg.norm(xy[ends] - tips, axis=2)


def _common_ends(ends: np.ndarray, tips: np.ndarray, count: int) -> np.ndarray:
    """For each node, that end of its first line to which its other lines come closest."""
    node, line = ends.ravel(), np.repeat(np.arange(len(ends)), 2)
    nodes, first = np.unique(node, return_index=True)
    choices = np.full((count, 2, 2), np.nan)
    choices[nodes] = tips[line[first]]
    choices[nodes[first % 2 == 1]] = choices[nodes[first % 2 == 1], ::-1]  # a tie goes to the end that names it
    apart = np.linalg.norm(choices[node][:, :, None] - tips[line][:, None], axis=3).min(axis=2)
    totals = np.column_stack([np.bincount(node, apart[:, side], count) for side in (0, 1)])
    return choices[np.arange(count), totals.argmin(axis=1)]


def _attach(lines: Lines, points: pd.DataFrame, source: int, options: Options, notes: Notes) -> Lines:
    """Join a source that lies on no pipe to the nearest one, by a straight pipe of its own where it lies apart."""
    spot = shapely.points(lines.xy[source])
    (line,), (gap,) = (each[:1] for each in lines.tree.query_nearest(spot, return_distance=True))
    if gap > options.reach:
        if points.at[source, "supply"] < 0:
            return lines
        raise InputError(
            f"{points.at[source, 'where']} lies {show(gap, 'length', options.units)} from the nearest pipe. Give X and "
            "Y in the system of the pipes' layer, the easting or longitude first; or raise --reach."
        )
    position = shapely.line_locate_point(lines.shapes[[line]], spot)
    to_end = np.array([position[0], lines.lengths[line] - position[0]])
    if to_end.min() <= max(options.snap, SAME_PLACE):
        node = lines.ends[line, to_end.argmin()]
    elif gap <= options.snap:
        notes.add(SPLIT, lines.xy[[source]], node=source, distance=gap)
        return lines.cut(np.array([line]), position, np.array([source]))[0]
    else:
        lines, (node,) = lines.with_nodes(lines.point_at(np.array([line]), position))
        lines = lines.cut(np.array([line]), position, np.array([node]))[0]
    if gap <= options.snap and points.at[source, "kind"] == NodeKind.JUNCTION and node < len(points):
        points.loc[[node, source], ["supply"]] = [[points.at[source, "supply"]], [-1]]  # a test at a given junction
        points.at[source, "where"] = ""
        return lines
    notes.add(ADDED, lines.xy[[source]], node=source, distance=gap)
    return lines.with_line(source, node)
