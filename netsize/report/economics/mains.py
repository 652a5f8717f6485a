"""What each rising main would cost in each size, with its flow held and its pumps' head changed to suit."""

import numpy as np
import pandas as pd

from netsize.hydraulics.duties import LEAST_HEAD
from netsize.hydraulics.engine import State
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.network import Network
from netsize.model.topology import PUMP_STATION
from netsize.report.economics.pumps import MOST_CHARTS, solved_again, working_points
from netsize.sizing.variables.offers import rows_that_hold
from netsize.spec.design import SAME_BORE
from netsize.spec.quantities import PASCAL_PER_METRE

_TRUNK = 0.7  # of the pump's flow, which the main must still carry
_DEAREST = 2.0  # times the least cost; dearer sizes are left out, unless they are next to it or in use


def _path(network: Network, flow: np.ndarray, pump: int) -> list[int]:
    """From a pump along most of its water, as far as storage or the next pump."""
    upstream, downstream = np.where(flow >= 0, network.ends.T, network.ends.T[::-1])
    path, node = list[int](), network.ends[pump, 1]
    while network.is_junction[node]:
        leaving = np.where(upstream == node, abs(flow), 0.0)
        if leaving[link := int(leaving.argmax())] < _TRUNK * flow[pump] or link in path or link in network.pumps:
            break
        path.append(link)
        node = downstream[link]
    return path


def _by_size(study: Study, state: State, links: np.ndarray, head: float, energy: float, price: float) -> pd.DataFrame:
    network, law, design = study.network, study.simulator.law, study.design
    catalog = design.catalogs[design.catalog_of[np.searchsorted(study.links, links[0])]]
    pressure = np.nanmax(state.pressure[network.ends[links]]) * PASCAL_PER_METRE * network.units.specific_gravity
    rows = rows_that_hold(catalog, pressure)
    bore, listed = catalog.bore[rows, None], catalog.roughness[network.units.headloss][rows, None]
    flow, rest = abs(state.flow[links]), (network.length[links], network.minor_loss[links])
    now = law.loss(flow, network.diameter[links], network.roughness[links], *rest).sum()
    then = law.loss(flow, bore, np.where(np.isnan(listed), network.roughness[links], listed), *rest).sum(axis=1)
    share = np.maximum(1 + (then - now) / head, 0)
    capital = catalog.cost[rows] * network.length[links].sum() + price * share
    table = pd.DataFrame(
        {
            "size": np.array(catalog.labels)[rows],
            "diameter_mm": 1e3 * bore[:, 0],
            "length_m": network.length[links].sum(),
            "laid_m": (abs(bore - network.diameter[links]) < SAME_BORE) @ network.length[links],
            "velocity_m_s": flow.max() / (np.pi / 4 * bore[:, 0] ** 2),
            "pump_head_m": head * share,
            "capital_cost": capital,
            "energy_cost": energy * share,
            "whole_life_cost": (total := capital + energy * share),
        }
    )
    return table[(total < _DEAREST * total.min()) | (abs(table.index - total.argmin()) <= 1) | (table["laid_m"] > 0)]


def main_table(study: Study, run: Run, energy: np.ndarray, price: np.ndarray) -> pd.DataFrame:
    """`energy` and `price` are by pump. Pumps that share a main share its rows."""
    network, (_, heads, steps) = study.network, working_points(study, run)
    mains: dict[int, tuple[State, list[int], list[int]]] = {}
    order = np.argsort(-energy, kind="stable")
    for pump in order[np.nan_to_num(heads[order]) > 0][: 2 * MOST_CHARTS].tolist():
        state = solved_again(study, run, steps[pump])
        path = [link for link in _path(network, state.flow, network.pumps[pump]) if study.sized[link]]
        twinned = np.isin(path, [*study.twins, *study.twins.values()]).any()
        if network.length[path].sum() > PUMP_STATION and not twinned:
            state, shared, pumps = mains.get(path[-1], (state, path, []))
            mains[path[-1]] = state, [link for link in shared if link in path], [*pumps, pump]
    tables = []
    for state, links, pumps in mains.values():
        head = max(float(study.simulator.lifts(state.head)[pumps[0]]), LEAST_HEAD)
        table = _by_size(study, state, np.array(links), head, energy[pumps].sum(), price[pumps].sum())
        table.insert(0, "pump", ", ".join(network.link_ids[network.pumps[at]] for at in sorted(pumps)))
        table.insert(1, "first_pipe", network.link_ids[links[0]])
        table.insert(2, "last_pipe", network.link_ids[links[-1]])
        tables.append(table)
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
