"""How much of each tank balances the demand, and how long the rest would last."""

import numpy as np
import pandas as pd

from netsize.hydraulics.engine import NO_FLOW
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import NodeValue
from netsize.model.network import NodeKind
from netsize.model.topology import pressure_zones


def _volumes(study: Study, levels: np.ndarray) -> np.ndarray:
    """Of the tanks, at a table of levels, from any datum."""
    simulator, metres = study.simulator, study.network.units.length
    volumes = levels * simulator.equipment.tank_area
    for tank, number in enumerate(
        simulator.engine.read(NodeValue.VOLUME_CURVE, study.network.tanks).astype(int).tolist()
    ):
        if number:
            volumes[:, tank] = np.interp(
                levels[:, tank], *(simulator.engine.project.curve(number) * [metres, metres**3]).T
            )
    return volumes


def _supply(study: Study, run: Run) -> np.ndarray:
    """By tank, the mean flow that leaves its zone: to customers, through pumps, and into reservoirs.

    A tank's zone is all that its water reaches without a pump. What leaves it is what enters, less what is stored.
    """
    network, simulator = study.network, study.simulator
    zones, mean = pressure_zones(network, across_valves=True), run.shares @ run.flows
    sources = np.flatnonzero(~network.is_junction)
    given = -mean @ simulator.signs_at(sources)
    given = np.where(network.node_kind[sources] == NodeKind.RESERVOIR, np.maximum(given, 0), given)
    suction, delivery = zones[network.ends[network.pumps]].T
    lifted = np.bincount(delivery, mean[simulator.column(network.pumps)] * (suction != delivery), zones.max() + 1)
    wells = np.flatnonzero(network.inflow)
    inflows = np.bincount(zones[wells], np.maximum(-simulator.demands(run.busiest.flow)[wells], 0), zones.max() + 1)
    return (np.bincount(zones[sources], given, zones.max() + 1) + lifted + inflows)[zones[network.tanks]]


def storage_table(study: Study, run: Run) -> pd.DataFrame:
    equipment, network = study.simulator.equipment, study.network
    levels = equipment.tank_min_level, run.levels.min(axis=0), run.levels.max(axis=0), equipment.tank_max_level
    (empty, lowest, highest, full), supply = _volumes(study, np.array(levels)), _supply(study, run)
    reserve = np.maximum(lowest - empty, 0)
    return pd.DataFrame(
        {
            "tank": [network.node_ids[node] for node in network.tanks],
            "usable_volume_m3": full - empty,
            "balancing_volume_m3": np.nan if study.simulator.steady else highest - lowest,
            "reserve_volume_m3": reserve,
            "mean_supply_lps": 1e3 * supply,
            "reserve_h": reserve / np.where(supply > NO_FLOW, 3600 * supply, np.nan),
        }
    )
