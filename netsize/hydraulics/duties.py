"""The pumps whose duty is to be chosen: their stations, their flows, and heads that suit given pipes.

Nothing here reads their curves in the model, which are only a first guess. Arrays are by pump.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from netsize.errors import InputError
from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import CUT_OFF_PRESSURE, NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind, Network, NodeKind
from netsize.model.topology import PUMP_STATION, graph_of, pressure_zones, weighted_graph
from netsize.spec.design import Economics
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.hydraulics.study import Study

LEAST_HEAD = 0.5  # m
NOTABLY_MORE = 1.05  # times a stated flow
_MOST_HEAD = 2000.0  # m
_ROUNDS = 6
_CLOSE = 0.02  # of a head
_AMPLE = 10.0  # times a duty's flow: a curve that no case runs off
_FULL_WITHIN = 1e-3  # m


@dataclass(frozen=True, eq=False)
class Duties:
    """The chosen pumps. Those that work side by side at the same flow are one station, and share a duty."""

    station: np.ndarray  # -1 for a pump that is not chosen
    points: np.ndarray  # (pumps, 2): flow and head on the widest pipes; NaN where not chosen
    idle: np.ndarray  # it does not run in the base case


def of_pumps(economics: Economics | None, network: Network, name: str) -> np.ndarray:
    """A setting of each pump's [[pump]] table, or NaN."""
    given = {each.id: getattr(each, name) for each in economics.pumps} if economics else {}
    return np.array([given.get(network.link_ids[link], np.nan) for link in network.pumps], dtype=float)


def chosen_pumps(study: "Study") -> np.ndarray:
    return ~np.isnan(of_pumps(study.design.economics, study.network, "cost_per_kw"))


def stated_flows(study: "Study") -> np.ndarray:
    return of_pumps(study.design.economics, study.network, "flow")


def _side_by_side(network: Network) -> np.ndarray:
    """(pumps, pumps): both their suctions and their deliveries lie close together."""
    graph, near = weighted_graph(network, network.link_kind != LinkKind.PUMP, network.length), []
    for nodes in network.ends[network.pumps].T:
        near.append(dijkstra(graph, directed=False, indices=nodes, limit=2 * PUMP_STATION)[:, nodes] < np.inf)
    return near[0] & near[1]


def storage_fed(network: Network, pump: int) -> np.ndarray:
    """The tanks and reservoirs that a pump's water can reach without passing another."""
    passable = ~network.starts_closed | network.controlled
    arcs = np.vstack([network.ends[passable], network.ends[passable & ~network.one_way, ::-1]])
    graph = graph_of(arcs[network.is_junction[arcs[:, 0]]], len(network.node_ids))
    reached = breadth_first_order(graph, network.ends[network.pumps[pump], 1], return_predecessors=False)
    return reached[~network.is_junction[reached]]


def _check_flows(study: "Study", economics: Economics) -> None:
    """Refuse a pump whose flow nothing sets."""
    network = study.network
    names, beside = [network.link_ids[link] for link in network.pumps], _side_by_side(network)
    zone = pressure_zones(network)[network.ends[network.pumps, 1]]
    for each in (each for each in economics.pumps if np.isnan(each.flow)):
        pump, why = names.index(each.id), ""
        if len(stores := storage_fed(network, pump)):
            why = f"feeds storage ({some(network.node_ids[node] for node in stores)})"
        elif len(others := np.flatnonzero((zone == zone[pump]) & ~(beside[pump] & chosen_pumps(study)))):
            why = f"shares its customers with {some(names[at] for at in others)}"
        if why:
            raise InputError(
                f"{each.where}: pump {each.id} {why}, so the demands do not set its flow. "
                'State the flow that it must deliver, as in flow = "48 L/s".'
            )


def is_off_its_curve(study: "Study", run: Run) -> bool:
    """Whether a chosen pump never lifts its water, or is driven past zero head. Such a run shows no service."""
    if not (chosen := chosen_pumps(study)).any():
        return False
    flow, lift = study.simulator.pump_duties(run)
    stalled = (run.status[:, study.simulator.slot(study.network.pumps)] == Status.HEAD_TOO_HIGH).any(axis=0)
    fails = (stalled & (flow.max(axis=0) < NO_FLOW)) | ((flow > NO_FLOW) & (lift < 0)).any(axis=0)
    return bool((fails & chosen).any())


def pumping_shares(study: "Study", run: Run) -> np.ndarray:
    """(steps, pumps): the time that counts for a pump's flow. It is switched on, and its water has somewhere to go."""
    network, simulator = study.network, study.simulator
    on = run.status[:, simulator.slot(network.pumps)] != Status.CLOSED
    full = run.levels >= simulator.equipment.tank_max_level - _FULL_WITHIN
    for pump in np.flatnonzero(~np.isnan(stated_flows(study))).tolist():
        stores = study.remember(("storage fed", pump), lambda pump=pump: storage_fed(network, pump))  # type: ignore[misc]
        if len(stores) and (network.node_kind[stores] == NodeKind.TANK).all():
            on[:, pump] &= ~full[:, np.searchsorted(network.tanks, stores)].all(axis=1)
    return on * run.shares[:, None]


def running_flows(study: "Study", run: Run) -> np.ndarray:
    """Each pump's mean flow while it pumps; in a steady model, that of each solution. NaN if it never does."""
    shares, flow = pumping_shares(study, run), study.simulator.pump_duties(run)[0]
    if not study.simulator.steady:
        shares, flow = shares.sum(axis=0)[None], (shares * flow).sum(axis=0)[None] / shares.sum(axis=0).clip(min=1e-30)
    return np.where(shares > 0, flow, np.nan)


def _shared(station: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The highest of each station's values, for all its pumps."""
    most = np.full(len(station) + 1, np.nan)
    np.fmax.at(most, station, values)
    return np.where(station >= 0, most[station], np.nan)


def _rounded(network: Network, flows: np.ndarray) -> np.ndarray:
    return np.array([float(f"{flow / network.units.flow:.4g}") for flow in flows]) * network.units.flow


def _demanded(study: "Study", station: np.ndarray, run: Run) -> np.ndarray:
    """The highest flow of a station's running pumps, if they share it equally and run at full speed."""
    simulator, pumps = study.simulator, study.network.pumps
    flow, speed = simulator.pump_duties(run)[0], run.setting[:, simulator.slot(pumps)]
    running, together = (flow > NO_FLOW) & (speed > 0), 1.0 * (station[:, None] == station)
    total, count = np.where(running, flow / np.maximum(speed, 1e-3), 0.0) @ together, running @ together
    return (total / np.maximum(count, 1)).max(axis=0)


def _needed_heads(study: "Study") -> np.ndarray:
    """By node: a customer's least head, and a store's highest."""
    network = study.network
    heads = network.elevation + study.design.criteria.min_pressure * study.draws
    heads[network.tanks] += study.simulator.equipment.tank_max_level
    return heads


def _delivery_zones(network: Network) -> np.ndarray:
    """(pumps, nodes)."""
    zones = pressure_zones(network, across_valves=True)
    return zones[network.ends[network.pumps, 1], None] == zones


def suited(study: "Study", station: np.ndarray, sizes: Sizes) -> tuple[Sizes, Run]:
    """With about the heads that give the stated flows, or else the pressures, in the base case. And the last run."""
    assert sizes.duty is not None
    flows, heads = sizes.duty.T
    stated = np.where(np.isnan(stated_flows(study)), np.nan, flows)
    served = _delivery_zones(study.network) & study.network.is_junction
    floor, power, last = _needed_heads(study) - study.network.elevation, np.full(len(heads), 0.7), None
    for _ in range(_ROUNDS):
        sizes = replace(sizes, duty=np.column_stack([flows, heads]))
        run = study.run(sizes, BASE, False, [], study.input_run)
        short = _shared(station, stated / np.fmin.reduce(running_flows(study, run)).clip(min=stated / 3))
        if last is not None:  # the secant, in logarithms
            moved = np.log(last[1] / short)
            power = np.where(abs(moved) > 1e-3, np.log(heads / last[0]) / np.where(moved, moved, 1), power).clip(0.2, 2)
        lacking = np.where(served & (run.low > CUT_OFF_PRESSURE), floor - run.low, -np.inf).max(axis=1)
        for_pressure = heads + np.where(np.isfinite(lacking), lacking, 0.0)
        wanted = np.where(np.isnan(stated), for_pressure, heads * np.nan_to_num(short**power, nan=1.0))
        last, heads = (heads, short), _shared(station, wanted).clip(LEAST_HEAD, _MOST_HEAD)
        if not (abs(heads - last[0]) > _CLOSE * heads).any():
            break
    return replace(sizes, duty=np.column_stack([flows, heads])), run


def first_duties(study: "Study", widest: Sizes) -> Duties | None:
    """A duty's flow is the stated one, or else the highest that any case draws through the pump."""
    network, economics, chosen, stated = study.network, study.design.economics, chosen_pumps(study), stated_flows(study)
    if economics is None or not chosen.any():
        return None
    _check_flows(study, economics)
    alike = np.nan_to_num(stated)[:, None] == np.nan_to_num(stated)
    station = np.where(chosen, (_side_by_side(network) & alike & chosen).argmax(axis=1), -1)
    top = np.where(_delivery_zones(network), _needed_heads(study), -np.inf).max(axis=1)
    heads = _shared(station, np.maximum(top - network.elevation[network.ends[network.pumps, 0]], 10.0))
    fires = study.design.fire.flows.sum() if study.design.fire else 0.0
    ample = _AMPLE * max(study.input_run.demand.max() + fires, 1e-2)
    duty = np.column_stack([_shared(station, np.where(np.isnan(stated), ample, stated)), heads])
    sizes, base = suited(study, station, replace(widest, duty=duty))
    simulator, flows = study.simulator, stated
    if (chosen & np.isnan(stated)).any():
        runs = (run for case, run, _ in study.runs(sizes, False, False) if not study.cases[case].is_static)
        demanded = np.max([_demanded(study, station, run) for run in runs], axis=0)
        flows = np.where(np.isnan(stated), demanded, stated)
    idle = (base.status[:, simulator.slot(network.pumps)] == Status.CLOSED).all(axis=0)
    works = _shared(station, np.where(np.isnan(stated), flows > NO_FLOW, pumping_shares(study, base).any(axis=0))) > 0
    for each in economics.pumps:
        if not works[[network.link_ids[link] for link in network.pumps].index(each.id)]:
            where = "carries no water in any case" if np.isnan(each.flow) else "never pumps in the base case"
            raise InputError(
                f"{each.where}: pump {each.id} {where}, so its duty cannot be chosen. "
                "Check its status and controls, and that what it feeds can take water."
            )
    assert sizes.duty is not None
    # The ample curve works near its shut-off head, which is a third above its duty's.
    heads = sizes.duty[:, 1] * np.where(np.isnan(stated), 4 / 3, 1.0)
    return Duties(
        station, np.column_stack([np.where(np.isnan(stated), _rounded(network, flows), stated), heads]), idle & chosen
    )


def outgrown(study: "Study", run: Run) -> Duties | None:
    """Where a design needs clearly more than a stated flow, the duties with the flows that it has."""
    if (duties := study.duties) is None:
        return None
    flows, own = _shared(duties.station, np.fmin.reduce(running_flows(study, run))), duties.points[:, 0]
    if not (more := flows > NOTABLY_MORE * stated_flows(study)).any():
        return None
    return replace(
        duties, points=np.column_stack([np.where(more, _rounded(study.network, flows), own), duties.points[:, 1]])
    )
