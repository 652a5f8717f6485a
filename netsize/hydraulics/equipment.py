"""What the sizes do not change: tank shapes and switching levels, pump curves and emitters."""

from dataclasses import dataclass

import numpy as np

from netsize.hydraulics.controls import switching_levels
from netsize.hydraulics.engine import Engine
from netsize.hydraulics.toolkit import LinkValue, NodeValue, Option


@dataclass(frozen=True, eq=False)
class Equipment:
    tank_min_level: np.ndarray
    tank_max_level: np.ndarray
    tank_area: np.ndarray
    switching_levels: np.ndarray  # (tanks, levels) at which a link may switch, padded with NaN
    pump_curves: tuple[np.ndarray | None, ...]  # (flow, head) points; None for constant power
    emits: np.ndarray  # by node
    emitter_exponent: float
    emitter_coefficient: np.ndarray  # flow at 1 m of pressure
    pressure_unit: float  # m; of a valve's setting

    @property
    def runout_flows(self) -> np.ndarray:
        """By pump, the flow at full speed beyond which EPANET warns."""
        return np.array([_runout_flow(curve) for curve in self.pump_curves])

    def pump_heads(self, pump: int, flow: np.ndarray) -> np.ndarray:
        """Along its curve at full speed, as EPANET reads that."""
        curve = self.pump_curves[pump]
        assert curve is not None
        flows, heads = curve.T
        if len(curve) == 1:
            return heads[0] * (4 - (flow / flows[0]) ** 2) / 3
        if len(curve) == 3 and flows[0] == 0:
            return heads[0] - (heads[0] - heads[1]) * (flow / flows[1]) ** _exponent(curve)
        return np.interp(flow, flows, heads, left=np.nan)

    def pump_gradient(self, pump: int, flow: float, speed: float, lift: float, duty: np.ndarray | None = None) -> float:
        """How much head the pump gives up for more flow. A `duty`, as in `Sizes`, takes the place of its curve."""
        curve = self.pump_curves[pump] if duty is None or np.isnan(duty[pump, 0]) else duty[[pump]]
        if curve is None:
            return abs(lift) / flow
        flows, heads = curve.T
        if len(curve) == 1:
            return 2 / 3 * heads[0] / flows[0] ** 2 * flow
        if len(curve) == 3 and flows[0] == 0:  # EPANET fits head = shutoff - r flow^n
            return _exponent(curve) * max(heads[0] * speed**2 - lift, 0.0) / flow
        at = int(np.clip(np.searchsorted(flows, flow / speed), 1, len(curve) - 1))
        return speed * (heads[at - 1] - heads[at]) / (flows[at] - flows[at - 1])


def _exponent(curve: np.ndarray) -> float:
    flows, heads = curve.T
    return np.log((heads[0] - heads[2]) / (heads[0] - heads[1])) / np.log(flows[2] / flows[1])


def _runout_flow(curve: np.ndarray | None) -> float:
    """Where a fitted curve reaches zero head, or a listed one ends."""
    if curve is None:
        return np.inf
    flows, heads = curve.T
    if len(curve) == 1:
        return 2 * flows[0]
    if len(curve) == 3 and flows[0] == 0:
        return flows[1] * (heads[0] / (heads[0] - heads[1])) ** (1 / _exponent(curve))
    return flows[-1]


def _switching_levels(engine: Engine) -> np.ndarray:
    network = engine.network
    ends = (engine.level_range.T * network.units.length).tolist()
    levels = {tank: set(both) for tank, both in zip(network.tanks.tolist(), ends, strict=True)}
    for node, level in switching_levels(engine.project, network):
        levels.get(node, set()).add(level)
    table = np.full((len(levels), max(map(len, levels.values()), default=0)), np.nan)
    for row, own in zip(table, levels.values(), strict=True):
        row[: len(own)] = sorted(own)
    return table


def read_equipment(engine: Engine) -> Equipment:
    network, project = engine.network, engine.project
    metres = network.units.length
    curves = engine.read(LinkValue.HEAD_CURVE, network.pumps).astype(int).tolist()
    exponent = project.option(Option.EMITTER_EXPONENT)
    emitters = engine.read(NodeValue.EMITTER)
    pressure_per_metre = network.units.specific_gravity * (0.4333 / metres if network.units.us else 1.0)
    return Equipment(
        tank_min_level=engine.level_range[0] * metres,
        tank_max_level=engine.level_range[1] * metres,
        tank_area=np.pi / 4 * (engine.read(NodeValue.TANK_DIAMETER, network.tanks) * metres) ** 2,
        switching_levels=_switching_levels(engine),
        pump_curves=tuple(project.curve(at) * [engine.flow_factor, metres] if at else None for at in curves),
        emits=(emitters > 0) & network.has_demand,
        emitter_exponent=exponent,
        emitter_coefficient=emitters * engine.flow_factor * pressure_per_metre**exponent,
        pressure_unit=engine.model.setting_pressure_unit,
    )
