"""Checks of each junction's elevation, demand and pressure."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from netsize.model.network import Network
from netsize.model.plausibility.pipes import PLACEHOLDER, at_equipment
from netsize.model.plausibility.suspects import Suspect, worst_first
from netsize.model.topology import graph_of
from netsize.spec.quantities import show
from netsize.spec.units import FOOT

_LEAP = 30.0  # m; a smaller difference in elevation is terrain
_ROUGHER = 5  # times the rise that nine in ten of the model's pipes stay within
_HILLSIDE = 0.05  # m/m; a gentler rise along a pipe is just terrain
_OUTSIZE = 10  # times the demand that 19 in 20 of the drawing junctions stay within
_TRICKLE = 0.001  # m3/s; a smaller demand sizes no main
_ALONE = 5  # times the next largest demand
_TOO_FAST = 3.0  # m/s
_HIGHEST_CLASS = 255.0  # m; 25 bar


def lost_elevation(network: Network) -> Iterator[Suspect]:
    """Patches of junctions at exactly 0, where all the ground around them is far higher."""
    elevation, ends = network.elevation, network.ends[network.is_junction[network.ends].all(axis=1)]
    zero = network.is_junction & (elevation == 0)
    count, patch = connected_components(graph_of(ends[zero[ends].all(axis=1)], len(zero)), directed=False)
    here, there = np.vstack([ends, ends[:, ::-1]]).T
    edge = zero[here] & ~zero[there]
    around = np.full(count, np.inf)
    np.minimum.at(around, patch[here[edge]], elevation[there[edge]])
    # A station's own junctions are often left at 0, and nothing is judged there.
    matters = np.bincount(patch, network.has_demand | ~at_equipment(network), count) > 0
    ground = elevation[network.is_junction & ~zero]
    inland = len(ground) >= 10 and np.quantile(ground, 0.05) > _LEAP / 2
    least = _LEAP / 2 if inland else _LEAP  # by the sea, 0 is a real elevation
    lost = matters & np.isfinite(around) & (around > least)
    for node in worst_first(zero & lost[patch], network.has_demand.astype(float)):
        expected = f"the junctions around it lie at {show(around[patch[node]], 'length', network.units)} or more"
        cause = "it was never entered, or was lost on import"
        yield Suspect.of("junction", network.node_ids[node], "elevation", 0.0, network.units, expected, cause)


def elevation_spike(network: Network) -> Iterator[Suspect]:
    """A junction far above all its neighbours, or far below them, for the terrain of this model."""
    elevation = network.elevation
    links = (network.is_junction & (elevation != 0))[network.ends].all(axis=1)
    if links.sum() < 4:
        return
    here, there = np.vstack([network.ends[links], network.ends[links, ::-1]]).T
    rise, length = elevation[here] - elevation[there], np.tile(network.length[links], 2)
    share = np.clip(1 - 4 / links.sum(), 0.4, 0.9)  # in a small model, the spike's own pipes must not set the limit
    limit = max(_LEAP, _ROUGHER * float(np.quantile(abs(rise), share, method="lower")))
    leap = np.sign(rise) * (abs(rise) > limit)
    neighbours = np.bincount(here, minlength=len(elevation))
    spike = (neighbours > 0) & (abs(np.bincount(here, leap, len(elevation))) == neighbours)
    spike &= np.bincount(here, abs(rise) > _HILLSIDE * length, len(elevation)) > 0
    # A dead end that hangs from a spike only looks like one.
    spike[here[(neighbours[here] == 1) & spike[there] & (neighbours[there] > 1)]] = False
    # A junction beside a tank or reservoir may lie at its level.
    spike[network.ends[~network.is_junction[network.ends].all(axis=1)]] = False
    around = np.bincount(here, elevation[there], len(elevation)) / np.maximum(neighbours, 1)
    # A knoll or a gully can reach the limit too, but a slip of a digit, sign or unit also changes the magnitude.
    spike &= (abs(elevation - around) > 2 * limit) | (abs(elevation - around) > np.minimum(elevation, around))
    for node in worst_first(spike, abs(elevation - around)):
        expected = f"its neighbours lie at about {show(around[node], 'length', network.units)}"
        cause = _elevation_slip(elevation[node], around[node])
        name = network.node_ids[node]
        yield Suspect.of("junction", name, "elevation", elevation[node], network.units, expected, cause)


def outsize_demand(network: Network, demand: np.ndarray) -> Iterator[Suspect]:
    """A demand far above the others, which stands alone or which its pipes could not bring."""
    drawn = demand[demand > 0]
    if len(drawn) < 5:
        return
    usual = float(np.quantile(drawn, 0.95, method="lower"))
    area = np.where(network.diameter > PLACEHOLDER, math.pi / 4 * network.diameter**2, np.inf)
    capacity = _TOO_FAST * np.bincount(network.ends.ravel(), np.repeat(area, 2), len(demand))
    dominant = (demand > _ALONE * np.partition(drawn, -2)[-2]) & (len(drawn) >= 20)
    for node in worst_first((demand > max(_OUTSIZE * usual, _TRICKLE)) & ((demand > capacity) | dominant), demand):
        expected = f"nearly all the others draw at most {show(usual, 'flow', network.units)}"
        cause = "another flow unit or a lost decimal point, unless it is one very large user"
        yield Suspect.of("junction", network.node_ids[node], "demand", demand[node], network.units, expected, cause)


def bursting_pressure(network: Network, pressure: np.ndarray) -> Iterator[Suspect]:
    expected = f"the heaviest common pipe class holds {show(_HIGHEST_CLASS, 'pressure', network.units)}"
    cause = "a wrong elevation, source head or pump curve, or a missing pressure-reducing valve"
    dummy = (network.elevation == 0) & ~network.has_demand
    for node in worst_first((pressure > _HIGHEST_CLASS) & ~dummy, pressure):
        name = network.node_ids[node]
        yield Suspect.of("junction", name, "pressure", pressure[node], network.units, expected, cause)


def _elevation_slip(value: float, around: float) -> str:
    ratio = value / around if around else math.inf
    if ratio < 0:
        return "a wrong sign" if 0.7 < -ratio < 1.4 else "a wrong sign and a misplaced decimal point"
    if abs(ratio * FOOT - 1) < 0.15:
        return "feet in place of metres"
    if abs(ratio / FOOT - 1) < 0.15:
        return "metres in place of feet"
    return "a wrong digit or a misplaced decimal point"
