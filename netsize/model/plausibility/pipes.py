"""Checks of each pipe's roughness, diameter, length and status."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from netsize.model.network import Network
from netsize.model.plausibility.suspects import Suspect, worst_first
from netsize.model.topology import graph_of
from netsize.spec.quantities import show

PLACEHOLDER = 0.002  # m; a diameter up to this stands for one that is still to be chosen

_REAL_ROUGHNESS = {"H-W": (30.0, 200.0), "D-W": (0.0, 0.03), "C-M": (0.005, 0.05)}  # D-W in m
_ROUGHER = 100  # times the median D-W roughness, and above `_ROUGH`
_ROUGH = 0.01  # m
_STEP = 3.5  # between a diameter and its neighbours'
_RARE = 0.002  # the share of the pipes up to which a diameter is not one of the model's usual sizes
_FITTING = 5.0  # m; a shorter pipe may stand for a meter, a valve or a connection
_OFF_SCALE = 5.0  # between a length and the map's
_LOOSER = 3  # the power of the ratio to the map that 19 in 20 pipes stay within
_FEW_CLOSED = 2  # more closed pipes than this are district boundaries


def unreal_roughness(network: Network) -> Iterator[Suspect]:
    law, roughness, pipes = network.units.headloss, network.roughness, network.is_pipe
    low, high = _REAL_ROUGHNESS[law]
    real = pipes & (roughness >= low) & (roughness <= high)
    if not real.any():
        return  # the wrong formula, which the reader warns of
    usual = float(np.median(roughness[real]))
    if law == "D-W":
        high = min(high, max(_ROUGH, _ROUGHER * usual))
    unit = ("millifeet" if network.units.us else "mm") if law == "D-W" else ""
    expected = f"this model's pipes have about {usual / network.units.roughness:.3g} {unit}".strip()
    for link in worst_first(pipes & ((roughness < low) | (roughness > high)), abs(roughness - usual)):
        value = roughness[link] / network.units.roughness
        if law != "H-W" and 60 <= value <= 160:
            cause = "a Hazen-Williams C factor"
        elif law == "H-W" and value < 5:
            cause = "a value for another head-loss formula"
        else:
            cause = _slip(roughness[link], usual)
        yield Suspect("pipe", network.link_ids[link], "roughness", float(f"{value:.8g}"), unit, expected, cause)


def odd_diameter(network: Network) -> Iterator[Suspect]:
    """A size that the model hardly uses, and that is far from those of the pipes that it joins."""
    diameter = network.diameter
    given = network.is_pipe & (diameter > PLACEHOLDER)
    if not given.any():
        return
    _, size, count = np.unique(np.where(given, diameter, 0).round(5), return_inverse=True, return_counts=True)
    rare = given & (count[size] <= max(2, _RARE * given.sum()))
    beside = _widest_beside(network, given)
    wider_end, narrower_end = beside.max(axis=1), beside.min(axis=1)
    usual = diameter[given & ~rare]
    smallest, largest = (usual.min(), usual.max()) if len(usual) else (0.0, math.inf)
    neck = diameter * _STEP <= narrower_end
    thin = (diameter * _STEP <= wider_end) & (diameter * 2 < smallest)
    wide = (wider_end > 0) & (diameter >= _STEP * wider_end)
    wide |= (wider_end > 0) & (diameter >= 2 * wider_end) & (diameter >= _STEP * largest)
    # A source's pipe is often a dummy, or a throttle.
    ordinary = (network.length > _FITTING) & network.is_junction[network.ends].all(axis=1)
    near = np.where(neck, narrower_end, wider_end)
    ratio = np.divide(diameter, near, out=np.ones(len(near)), where=given & (near > 0))
    for link in worst_first(rare & ordinary & (neck | thin | wide), abs(np.log(ratio))):
        if network.units.us and 15 < ratio[link] < 50:
            cause = "millimetres in place of inches"
        elif not network.units.us and 15 < 1 / ratio[link] < 50:
            cause = "inches in place of millimetres"
        else:
            cause = _slip(diameter[link], near[link])
        expected = f"the pipes that it joins have about {show(near[link], 'diameter', network.units)}"
        yield Suspect.of("pipe", network.link_ids[link], "diameter", diameter[link], network.units, expected, cause)


def length_off_the_map(network: Network) -> Iterator[Suspect]:
    """The map's scale comes from the pipes themselves. The looser they keep to it, the more it takes to be named."""
    length, drawn = network.length, _drawn_lengths(network)
    # Stations and tanks are drawn out of scale, to be seen.
    usable = network.is_pipe & (drawn > 0) & (length > 0) & ~at_equipment(network)[network.ends].any(axis=1)
    if usable.sum() < 10:
        return
    log_scale = np.log(length[usable] / drawn[usable])
    mapped = drawn * math.exp(np.median(log_scale))
    off = np.zeros(len(length))
    off[usable] = log_scale - np.median(log_scale)
    # Each side has its own limit, since maps stretch short pipes far more than they shrink long ones.
    shorter, longer = (
        max(math.log(_OFF_SCALE), _LOOSER * float(np.quantile(side * off[usable], 0.95, method="lower")))
        for side in (-1, 1)
    )
    matters = (abs(length - mapped) > np.median(length[usable]) / 2) & (length > 2 * _FITTING)
    for link in worst_first(((off > longer) | (-off > shorter)) & matters, abs(off)):
        expected = f"the map shows about {show(float(f'{mapped[link]:.2g}'), 'length', network.units)}"
        cause = f"{_slip(length[link], mapped[link])}, or an end at the wrong junction"
        yield Suspect.of("pipe", network.link_ids[link], "length", length[link], network.units, expected, cause)


def stray_closure(network: Network) -> Iterator[Suspect]:
    """A pipe that stays closed though it parts no zones and bypasses nothing."""
    closed = network.is_pipe & network.starts_closed & ~network.controlled
    graph = graph_of(network.ends[network.is_pipe & ~network.starts_closed], len(network.node_ids))
    zones = connected_components(graph, directed=False)[1][network.ends]
    stray = closed & (zones[:, 0] == zones[:, 1]) & ~at_equipment(network)[network.ends].any(axis=1)
    if stray.sum() > _FEW_CLOSED:
        return
    for link in np.flatnonzero(stray & (network.diameter > PLACEHOLDER)):
        expected = "open pipes join its two ends and no control opens it"
        yield Suspect(
            "pipe", network.link_ids[link], "status", math.nan, "", expected, "it was left shut after a trial"
        )


def at_equipment(network: Network) -> np.ndarray:
    """By node: a reservoir, a tank, or an end of a pump or valve."""
    found = ~network.is_junction
    found[network.ends[~network.is_pipe]] = True
    return found


def _widest_beside(network: Network, pipes: np.ndarray) -> np.ndarray:
    """(links, 2): the widest other one of `pipes` at each end, or 0."""
    nodes, diameters = network.ends.ravel(), np.repeat(np.where(pipes, network.diameter, 0), 2)
    order = np.lexsort((diameters, nodes))
    is_widest = np.zeros(len(nodes), bool)
    is_widest[order[np.diff(nodes[order], append=-1) != 0]] = True
    first, second = np.zeros((2, len(network.node_ids)))
    first[nodes[is_widest]] = diameters[is_widest]
    np.maximum.at(second, nodes[~is_widest], diameters[~is_widest])
    return np.where(is_widest, second[nodes], first[nodes]).reshape(-1, 2)


def _drawn_lengths(network: Network) -> np.ndarray:
    """In map units, through the vertices; NaN where an end has no place."""
    ends = network.coordinates[network.ends]
    drawn = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    for link, bends in network.vertices.items():
        start, end = ends[link].tolist()
        points = [start, *bends.tolist(), end]
        drawn[link] = sum(map(math.dist, points, points[1:]))
    return np.where(np.isfinite(drawn), drawn, np.nan)


def _slip(value: float, expected: float) -> str:
    if value > 5 * expected:
        return "a digit too many or a lost decimal point"
    return "a lost digit or a stray decimal point" if 5 * value < expected else "a typing slip"
