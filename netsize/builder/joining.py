"""From loose lines to a network: snapping, splitting, crossings, and what nearly meets."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from netsize.builder.lines import SAME_PLACE, Lines, groups, least_of_each
from netsize.builder.notes import CROSSING, DUPLICATE, JOINED, NEAR_MISS, SNAP, SPLIT, Notes

_SAME_LINE = 0.05  # m between the middles of two lines that are one, drawn twice


def join(lines: Lines, fixed: int, tolerance: float, notes: Notes) -> Lines:
    """Each end comes as a node of its own. The first `fixed` nodes are the user's points, which never move."""
    tolerance = max(tolerance, SAME_PLACE)
    lines = _snap(_weld(lines, fixed), fixed, tolerance, notes)
    return _split(lines, fixed, tolerance, notes)


def _weld(lines: Lines, fixed: int) -> Lines:
    pairs = KDTree(lines.xy).query_pairs(SAME_PLACE, output_type="ndarray")
    lines = replace(lines, ends=groups(pairs[pairs[:, 1] >= fixed], len(lines.xy))[lines.ends])
    return lines.only(lines.lengths > SAME_PLACE)


def _knots(lines: Lines, tolerance: float) -> np.ndarray:
    """Nodes that short lines join already. Snapping them would shrink a curve of many short strokes to a point."""
    return groups(lines.ends[lines.lengths <= 2 * tolerance], len(lines.xy))


def _live(lines: Lines, fixed: int) -> np.ndarray:
    return np.flatnonzero((lines.degree > 0) | (np.arange(len(lines.xy)) < fixed))


def _snap(lines: Lines, fixed: int, tolerance: float, notes: Notes) -> Lines:
    """The closest pairs first; the side with fewer lines moves, if no end of it would go beyond the tolerance."""
    live, knots = _live(lines, fixed), _knots(lines, tolerance)
    pairs = live[KDTree(lines.xy[live]).query_pairs(tolerance, output_type="ndarray")]
    pairs = pairs[(pairs[:, 1] >= fixed) & (knots[pairs[:, 0]] != knots[pairs[:, 1]])]
    gaps = np.hypot(*(lines.xy[pairs[:, 0]] - lines.xy[pairs[:, 1]]).T)
    became, weight = np.arange(len(lines.xy)), lines.degree.copy()
    members = {node: [node] for node in np.unique(pairs).tolist()}
    met: dict[frozenset[int], list[int]] = {}  # where two knots were joined: once is enough at one place

    def within(nodes: list[int], other: int, distance: float) -> Iterator[bool]:
        return (math.dist(lines.xy[node], lines.xy[other]) <= distance for node in nodes)

    for pair in pairs[np.lexsort((pairs[:, 0], gaps, pairs[:, 0] >= fixed))]:
        one, other = sorted(became[pair].tolist(), key=lambda node: (node >= fixed, -weight[node], node))
        earlier = met.setdefault(frozenset(knots[pair].tolist()), [])
        if one == other or any(within(earlier, one, 3 * tolerance)):
            continue
        for stays, moves in (one, other), (other, one):
            if moves >= fixed and all(within(members[moves], stays, tolerance)):
                became[members[moves]] = stays
                members[stays] += members.pop(moves)
                weight[stays] += weight[moves]
                earlier.append(stays)
                break
    moved = np.flatnonzero(became != np.arange(len(became)))
    distance = np.hypot(*(lines.xy[moved] - lines.xy[became[moved]]).T)
    notes.add(SNAP, lines.xy[became[moved]], node=became[moved], distance=distance)
    return replace(lines, ends=became[lines.ends])


def _split(lines: Lines, fixed: int, tolerance: float, notes: Notes) -> Lines:
    """Segment by segment, so that a line that ends on itself is found too."""
    live, knots = _live(lines, fixed), _knots(lines, tolerance)
    first = np.flatnonzero(np.diff(lines.owner) == 0)
    segments = shapely.linestrings(np.stack([lines.points[first], lines.points[first + 1]], axis=1))
    spots = shapely.points(lines.xy[live])
    spot, segment = shapely.STRtree(segments).query(spots, "dwithin", tolerance)
    node, point = live[spot], first[segment]
    line = lines.owner[point]
    position = lines.along[point] - lines.along[lines.starts[line]]
    position += np.nan_to_num(shapely.line_locate_point(segments[segment], spots[spot]))
    foot = lines.point_at(line, position)
    gap = np.hypot(*(foot - lines.xy[node]).T)
    to_end = np.column_stack([position, lines.lengths[line] - position])
    joined = ((knots[lines.ends[line]] == knots[node, None]) & (to_end <= 3 * tolerance)).any(axis=1)
    # Two of the user's points stay two, however close.
    joined |= (node < fixed) & ((lines.ends[line] < fixed) & (to_end < SAME_PLACE)).any(axis=1)
    found = np.flatnonzero(~joined)
    key = np.where(node < fixed, node, len(knots) + knots[node]) * len(lines) + line
    found = found[np.lexsort((position[found], key[found]))]
    elsewhere = (np.diff(key[found], prepend=-1) != 0) | (np.diff(position[found], prepend=0) > 3 * tolerance)
    found = found[least_of_each(elsewhere.cumsum(), gap[found])]  # a knot meets a line once at each place
    nearest = found[least_of_each(node[found], gap[found])]
    xy, moving = lines.xy.copy(), nearest[node[nearest] >= fixed]
    xy[node[moving]] = foot[moving]
    inside = to_end[found].min(axis=1, initial=np.inf) >= SAME_PLACE
    for what, chosen in (SPLIT, found[inside]), (SNAP, found[~inside]):
        notes.add(what, xy[node[chosen]], node=node[chosen], distance=gap[chosen])
    cut, became = lines.cut(line[found], position[found], node[found])
    notes.follow(became)
    return replace(cut, xy=xy)


def crossings(lines: Lines, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of lines that cross, and where. Lines that overlap a little beside a node of both are joined there."""
    pairs = lines.tree.query(lines.shapes).T
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    pairs = pairs[shapely.crosses(*lines.shapes[pairs.T])]
    xy, index = shapely.get_coordinates(shapely.intersection(*lines.shapes[pairs.T]), return_index=True)
    pairs = pairs[index]
    one, other = lines.ends[pairs[:, 0]], lines.ends[pairs[:, 1]]
    shared = (one[:, :, None] == other[:, None, :]).any(axis=2)
    close = np.linalg.norm(lines.xy[one] - xy[:, None], axis=2) <= 2 * max(tolerance, SAME_PLACE)
    apart = ~(shared & close).any(axis=1)
    return pairs[apart], xy[apart]


def join_crossings(lines: Lines, tolerance: float, notes: Notes) -> Lines:
    pairs, xy = crossings(lines, tolerance)
    line = pairs.T.ravel()
    position = shapely.line_locate_point(lines.shapes[line], shapely.points(np.tile(xy, (2, 1))))
    lines, nodes = lines.with_nodes(xy)
    lines, became = lines.cut(line, position, np.tile(nodes, 2))
    notes.follow(became)
    notes.add(JOINED, lines.xy[np.unique(became[nodes])], node=np.unique(became[nodes]))
    return lines


def without_duplicates(lines: Lines, notes: Notes) -> Lines:
    """A street that is drawn once for each direction would count as two pipes."""
    middles = lines.point_at(np.arange(len(lines)), lines.lengths / 2)
    one, other = KDTree(middles).query_pairs(_SAME_LINE, output_type="ndarray").T
    ends = np.sort(lines.ends, axis=1)
    same = (ends[one] == ends[other]).all(axis=1) & (abs(lines.lengths[one] - lines.lengths[other]) < _SAME_LINE)
    twice = np.unique(other[same])
    notes.add(DUPLICATE, middles[twice], node=lines.ends[twice, 0])
    return lines.only(~np.isin(np.arange(len(lines)), twice))


def without_rings(lines: Lines, tolerance: float) -> Lines:
    """EPANET has no pipe from a node to itself: a ring gets a junction halfway, and a speck goes."""
    lines = lines.only((lines.ends[:, 0] != lines.ends[:, 1]) | (lines.lengths > 2 * max(tolerance, 2 * SAME_PLACE)))
    rings = np.flatnonzero(lines.ends[:, 0] == lines.ends[:, 1])
    if not len(rings):
        return lines
    halfway = lines.lengths[rings] / 2
    lines, nodes = lines.with_nodes(lines.point_at(rings, halfway))
    return lines.cut(rings, halfway, nodes)[0]


def note_doubts(lines: Lines, fixed: int, tolerance: float, within: float, notes: Notes) -> None:
    """Crossings; and dead ends, loose points and separate parts that come `within` a distance of a pipe."""
    pairs, xy = crossings(lines, tolerance)
    notes.add(CROSSING, xy, pipe=pairs[:, 0], other=pairs[:, 1])
    live, part = _live(lines, fixed), groups(lines.ends, len(lines.xy))
    live = live[(lines.degree[live] < 2) | (part[live] != np.bincount(part).argmax())]
    spots = shapely.points(lines.xy[live])
    spot, line = lines.tree.query(spots, "dwithin", within)
    node, knots = live[spot], _knots(lines, within)
    stranger = (knots[lines.ends[line]] != knots[node, None]).all(axis=1)
    missed = stranger & ((lines.degree[node] < 2) | (part[node] != part[lines.ends[line, 0]]))
    node, line, gap = node[missed], line[missed], shapely.distance(spots[spot[missed]], lines.shapes[line[missed]])
    best = least_of_each(node, gap)
    notes.add(NEAR_MISS, lines.xy[node[best]], node=node[best], pipe=line[best], distance=gap[best])
