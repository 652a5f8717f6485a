"""The review of a model's data: values that EPANET accepts, but that are probably mistakes."""

import numpy as np

from netsize.model.network import Network
from netsize.model.plausibility import junctions, pipes
from netsize.model.plausibility.suspects import Suspect, review_table, review_warnings

__all__ = ["Suspect", "review_data", "review_table", "review_warnings"]


def review_data(
    network: Network, demand: np.ndarray | None = None, highest_pressure: np.ndarray | None = None
) -> list[Suspect]:
    """The suspect values, the worst first within each check.

    `demand` (m3/s, at the busiest time) and `highest_pressure` (m) go by node, or by junction. NaN is passed over.
    Without one of them, its check is left out.
    """
    found = [
        *pipes.unreal_roughness(network),
        *pipes.odd_diameter(network),
        *pipes.length_off_the_map(network),
        *pipes.stray_closure(network),
        *junctions.lost_elevation(network),
        *junctions.elevation_spike(network),
    ]
    if demand is not None:
        found += junctions.outsize_demand(network, _by_node(network, demand))
    if highest_pressure is not None:
        explained = {suspect.id for suspect in found if suspect.field == "elevation"}
        bursting = junctions.bursting_pressure(network, _by_node(network, highest_pressure))
        found += (suspect for suspect in bursting if suspect.id not in explained)
    return found


def _by_node(network: Network, values: np.ndarray) -> np.ndarray:
    by_node, count = np.zeros(len(network.node_ids)), int(network.is_junction.sum())
    by_node[:count] = np.nan_to_num(values[:count])
    return by_node
