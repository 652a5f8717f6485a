"""Where each pump works: its own curve, and that of the system which it feeds."""

from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import chosen_pumps, storage_fed
from netsize.hydraulics.engine import NO_FLOW, State
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.topology import pressure_zones
from netsize.sizing.constraints.min_pressure import base_floor

MOST_CHARTS = 12
_TRIAL_HEADS = 0.5, 0.65, 0.72, 0.76, 0.8, 0.85, 0.9, 0.95, 1.0, 1.1, 1.25, 1.5, 2.0  # times the working head
_POINTS = 30


@dataclass(frozen=True, eq=False)
class SystemCurve:
    """Curves are (points, 2): flow and head."""

    pump: str
    time: int
    point: tuple[float, float]
    own: np.ndarray
    system: np.ndarray
    to_storage: bool  # if not, the system's curve is the head that gives the customers their minimum


def working_points(study: Study, run: Run) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By pump: its mean flow and head while it pumps, or NaN; and the step that tells most about it.

    That is the one nearest to the mean if it feeds storage. Otherwise it is its busiest, which sets its head.
    """
    flow, lift = study.simulator.pump_duties(run)
    lasting = np.arange(len(run.times)) == run.busiest_at if study.simulator.steady else run.shares
    weights = lasting[:, None] * (flow > NO_FLOW) * 1.0
    weights /= np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    mean = (weights * flow).sum(axis=0)
    stores = [len(storage_fed(study.network, pump)) > 0 for pump in range(len(mean))]
    unlike = np.where(weights > 0, np.where(stores, abs(flow - mean), -flow), np.inf)
    return mean, (weights * lift).sum(axis=0), unlike.argmin(axis=0)


def solved_again(study: Study, run: Run, step: int, duty: np.ndarray | None = None) -> State:
    sizes = replace(study.simulator.engine.own_sizes, duty=duty)
    return study.simulator.solve(sizes, study.cases[BASE].load, run.steps[step], False)


def _own_curve(study: Study, pump: int, speed: float, point: tuple[float, float]) -> np.ndarray:
    equipment = study.simulator.equipment
    if equipment.pump_curves[pump] is None:
        flows = point[0] * np.linspace(0.6, 1.8, _POINTS)
        return np.column_stack([flows, point[0] * point[1] / flows])
    flows = np.linspace(0, equipment.runout_flows[pump], _POINTS)
    return np.column_stack([speed * flows, speed**2 * equipment.pump_heads(pump, flows)])


def _to_storage(study: Study, run: Run, pump: int, step: int, point: tuple[float, float], speed: float) -> np.ndarray:
    """Wherever a weaker or stronger pump works is a point of the system's curve."""
    found, link = [point], study.network.pumps[pump]
    for share in _TRIAL_HEADS:
        duty = np.full((len(study.network.pumps), 2), np.nan)
        duty[pump] = point[0] / speed, share * point[1] / speed**2
        if (state := solved_again(study, run, step, duty)).balanced:
            found.append((max(state.flow[link], 0.0), study.simulator.lifts(state.head)[pump]))
    return np.array(sorted(found))


def _to_customers(study: Study, state: State, pump: int, point: tuple[float, float]) -> np.ndarray:
    """All demands change in proportion. At each flow, the junction that needs most counts."""
    network, zones = study.network, pressure_zones(study.network)
    delivery, floor = network.ends[network.pumps[pump], 1], base_floor(study)
    served = (zones == zones[delivery]) & np.isfinite(floor + state.pressure)
    if not served.any():
        return np.zeros((0, 2))
    lost, shares = state.head[delivery] - state.head[served], np.linspace(0, 1.5, _POINTS)
    static = point[1] - (state.pressure - floor)[served] - lost
    power = 1.852 if network.units.headloss == "H-W" else 2.0
    return np.column_stack([shares * point[0], (static + lost * shares[:, None] ** power).max(axis=1)])


def system_curves(study: Study, run: Run) -> list[SystemCurve]:
    """The chosen pumps first, then by energy."""
    network, simulator, curves = study.network, study.simulator, []
    flows, _, steps = working_points(study, run)
    order = np.lexsort((-(run.shares @ run.power), ~chosen_pumps(study)))
    for pump in order[np.isfinite(flows[order])][:MOST_CHARTS].tolist():
        link, to_storage = network.pumps[pump], len(storage_fed(network, pump)) > 0
        step = int(steps[pump])
        state = solved_again(study, run, step)
        point, speed = (state.flow[link], simulator.lifts(state.head)[pump]), state.setting[simulator.slot(link)]
        if min(*point, speed) > 0:
            system = (
                _to_storage(study, run, pump, step, point, speed)
                if to_storage
                else _to_customers(study, state, pump, point)
            )
            own = _own_curve(study, pump, speed, point)
            curves.append(SystemCurve(network.link_ids[link], state.time, point, own, system, to_storage))
    return curves
