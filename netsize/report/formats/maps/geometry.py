"""Where nodes and links are drawn: at the model's coordinates, or in a schematic layout where it has none."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from netsize.model.network import Network
from netsize.model.topology import graph_of
from netsize.report.design.conditions import by_id

_LAYOUT_TERMS = 60_000  # node-to-pivot distances that a schematic layout keeps, given the fewest pivots
_FEWEST_PIVOTS = 12
_LAYOUT_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class Drawing:
    """One model's nodes and links, followed by those that only an earlier model on the same map has."""

    node_ids: list[str]
    node_kind: np.ndarray
    xy: np.ndarray
    link_ids: list[str]
    link_kind: np.ndarray
    points: np.ndarray  # of all links, one after the other
    starts: np.ndarray  # each link's first point, and then the number of points
    note: str  # says so if any place is made up
    metres_per_unit: float  # NaN unless the pipes' lengths show the map to be to scale


def is_placed(network: Network) -> np.ndarray:
    """Which nodes have coordinates. None have if all lie on one point."""
    placed = np.isfinite(network.coordinates).all(axis=1)
    return placed & (placed.any() and np.ptp(network.coordinates[placed], axis=0).any())


def link_points(xy: np.ndarray, ends: np.ndarray, vertices: dict[int, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The points of all links, and where each link's start."""
    counts = np.full(len(ends), 2)
    counts[list(vertices)] += np.array([len(bends) for bends in vertices.values()], dtype=int)
    starts = np.append(0, counts.cumsum())
    points = np.empty((starts[-1], 2))
    points[starts[:-1]], points[starts[1:] - 1] = xy[ends[:, 0]], xy[ends[:, 1]]
    for link, bends in vertices.items():
        points[starts[link] + 1 : starts[link + 1] - 1] = bends
    return points, starts


def drawing(network: Network, earlier: Network | None = None) -> Drawing:
    if earlier is None or not _same_map(network, earlier):
        earlier = network
    gone_nodes, gone_links = _gone(earlier.node_ids, network.node_ids), _gone(earlier.link_ids, network.link_ids)
    node_ids = [*network.node_ids, *(earlier.node_ids[at] for at in gone_nodes)]
    link_ids = [*network.link_ids, *(earlier.link_ids[at] for at in gone_links)]
    index = {name: at for at, name in enumerate(node_ids)}
    ends = np.vstack([network.ends, np.array([index[name] for name in earlier.node_ids])[earlier.ends[gone_links]]])
    xy = np.vstack([network.coordinates, earlier.coordinates[gone_nodes]])
    placed = np.append(is_placed(network), is_placed(earlier)[gone_nodes])
    vertices = network.vertices | {
        len(network.link_ids) + at: earlier.vertices[link]
        for at, link in enumerate(gone_links)
        if link in earlier.vertices
    }
    note, to_scale = "", placed.mean() >= 0.5
    if not to_scale:
        xy, vertices = schematic(len(xy), ends), {}
        note = "Schematic layout, not to scale: the model has no coordinates" + (" for most nodes" * bool(placed.any()))
    elif not placed.all():
        xy = _beside_neighbours(xy, placed, ends)
        note = f"Nodes without coordinates, drawn beside their neighbours: {(~placed).sum():,}"
    points, starts = link_points(xy, ends, vertices)
    return Drawing(
        node_ids,
        np.append(network.node_kind, earlier.node_kind[gone_nodes]),
        xy,
        link_ids,
        np.append(network.link_kind, earlier.link_kind[gone_links]),
        points,
        starts,
        note,
        _scale(network, points, starts) if to_scale else np.nan,
    )


def _same_map(network: Network, earlier: Network) -> bool:
    """Whether most of the nodes that both have lie in the same place, or in none."""
    at = by_id(np.arange(len(earlier.node_ids)), earlier.node_ids, network.node_ids, -1)
    same = np.isclose(network.coordinates, earlier.coordinates[at], rtol=1e-5, equal_nan=True).all(axis=1)
    return 2 * same[at >= 0].sum() > (at >= 0).sum()


def _gone(earlier: tuple[str, ...], now: tuple[str, ...]) -> list[int]:
    present = set(now)
    return [at for at, name in enumerate(earlier) if name not in present]


def _scale(network: Network, points: np.ndarray, starts: np.ndarray) -> float:
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    drawn = (along[starts[1:] - 1] - along[starts[:-1]])[: len(network.link_ids)]
    if not (pipes := network.is_pipe & (drawn > 0)).any():
        return np.nan
    low, middle, high = np.percentile(network.length[pipes] / drawn[pipes], [10, 50, 90])
    return float(middle) if high < 1.15 * low else np.nan


def _beside_neighbours(xy: np.ndarray, placed: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each unplaced node goes a few steps from the nearest placed one, in a direction of its own."""
    hops, _, nearest = dijkstra(graph_of(ends, len(xy)), False, np.flatnonzero(placed), True, True, min_only=True)
    hops, nearest = np.where(nearest < 0, 1, hops), np.where(nearest < 0, placed.argmax(), nearest)
    step, angle = 0.3 * np.ptp(xy[placed], axis=0).max() / np.sqrt(len(xy)), 2.4 * np.arange(len(xy))
    return xy[nearest] + step * np.sqrt(hops)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def schematic(count: int, ends: np.ndarray) -> np.ndarray:
    """Places whose distances follow those along the links: scaling from pivot nodes, then stress majorisation.

    networkx's layouts take time that grows with the square of the nodes, or longer to import than this takes to run.
    """
    graph, nearest, pivots, rows = graph_of(ends, count), np.full(count, np.inf), [], []
    for _ in range(min(count, max(_LAYOUT_TERMS // count, _FEWEST_PIVOTS))):
        pivots.append(int(nearest.argmax()))
        rows.append(dijkstra(graph, False, pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, rows[-1])
    hops = np.array(rows).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centred = hops**2 - (hops**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    place = centred @ (axes[:, 1] + 1j * axes[:, 0])
    place = place * hops.max() / np.ptp(place.real) + 0.1 * np.exp(2.4j * np.arange(count))  # no two on one spot
    node = np.concatenate([np.repeat(np.arange(count), len(pivots)), *ends.T])
    other = np.concatenate([np.tile(pivots, count), *ends.T[::-1]])
    wanted = np.append(hops, np.ones(2 * len(ends)))
    weight = (wanted > 0) / np.maximum(wanted, 1) ** 2
    for _ in range(_LAYOUT_ROUNDS):
        apart = place[node] - place[other]
        pull = weight * (place[other] + apart * (wanted / np.maximum(abs(apart), 1e-9)))
        aim = (np.bincount(node, pull.real) + 1j * np.bincount(node, pull.imag)) / np.bincount(node, weight)
        place += 0.9 * (aim - place)
    return np.column_stack([place.real, place.imag])
