"""One opened model in SI: set its sizes and load, then step through its hydraulics."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from netsize.errors import InputError
from netsize.hydraulics import controls
from netsize.hydraulics.loads import Load, apply_demands
from netsize.hydraulics.meter import Meter
from netsize.hydraulics.supply import Connectivity, Supply
from netsize.hydraulics.toolkit import LinkValue, NodeValue, Option, Project, Status, Time
from netsize.model.file import ModelFile
from netsize.model.limits import MAX_STEPS
from netsize.model.network import LinkKind, Network
from netsize.spec.units import WRITTEN_DECIMALS, Units

FINE_ACCURACY = 1e-6
CUT_OFF_PRESSURE = -1e4  # m; EPANET "delivers" demand through closed links at pressures far below this
NO_FLOW = 1e-5  # m3/s; EPANET lets a little through closed links
_ENOUGH_TRIALS = 200
_SHUT_BORE = 1e-4  # EPANET cannot close a check valve, so it is narrowed to nothing
_EMPTY_WITHIN = 1.5e-4  # m; EPANET's own tolerance of a tank's minimum level
_CHOKE = 1e6  # a minor loss coefficient that gives any flow a head loss that EPANET can see
_AS_IT_STANDS = Load()


@dataclass(frozen=True, eq=False)
class Sizes:
    """By link. `area` turns a flow into the highest velocity; it is not the bore's when a twin shares the flow."""

    bore: np.ndarray
    roughness: np.ndarray
    area: np.ndarray
    rating: np.ndarray  # m of pressure; infinite where none is known
    duty: np.ndarray | None = None  # (pumps, 2): the flow and head of a one-point curve; NaN keeps the model's curve
    rise: np.ndarray | None = None  # by node: how far a tank or reservoir is raised


def duties_of(network: Network, sizes: Sizes) -> dict[int, tuple[float, float]]:
    """By link, the flow and head of each pump that is given a curve of its own."""
    pairs = () if sizes.duty is None else zip(network.pumps.tolist(), sizes.duty.tolist(), strict=True)
    return {link: (flow, head) for link, (flow, head) in pairs if not np.isnan(flow)}


@dataclass(frozen=True, eq=False)
class State:
    """One solved time step. `status` and `setting` are for `Engine.switched` only; a setting is in the file's units."""

    time: int
    head: np.ndarray
    flow: np.ndarray
    pressure: np.ndarray  # NaN at a junction that is shut off and draws nothing
    status: np.ndarray
    setting: np.ndarray
    supply: Supply
    drawing: np.ndarray | None  # by node, where it was asked for
    power: np.ndarray  # kW by pump
    balanced: bool
    doubtful: bool  # at the fine accuracy only, EPANET had to freeze the valves to finish
    trials: int


class Engine:
    """A copy of the model under a lasting load.

    A `frozen` engine solves one time step again. It keeps only the controls that answer to pressures and flows.
    """

    def __init__(
        self, model: ModelFile, load: Load = _AS_IT_STANDS, frozen: bool = False, meter: Meter | None = None
    ) -> None:
        self.network = network = model.network
        self.model, self._load, self._meter = model, load, meter or Meter()
        self._frozen, self._fine = frozen, False
        self._drawn: Callable[[], np.ndarray] | None = None
        self._open(model.engine_text)
        bore = np.where(network.diameter > 0, network.diameter, self.read(LinkValue.DIAMETER) * network.units.diameter)
        bore[network.pumps] = 1.0  # never used; keeps divisions finite
        self.own_sizes = self._sizes = Sizes(bore, network.roughness, np.pi / 4 * bore**2, np.full(len(bore), np.inf))

    def _open(self, text: bytes) -> None:
        model, network, load, frozen = self.model, self.network, self._load, self._frozen
        self._elevation = network.elevation
        try:
            self.project = project = Project(text)
        except InputError as error:
            raise InputError(f"{model.name}: {error}") from None
        self.flow_factor = Units(project.flow_unit).flow
        self.own_accuracy, self.own_trials = project.option(Option.ACCURACY), int(project.option(Option.TRIALS))
        times = project.time(Time.PATTERN_START), project.time(Time.PATTERN_STEP)
        self.demands = apply_demands(project, network, load, self.flow_factor, times)
        self._multiplier = project.option(Option.DEMAND_MULTIPLIER)
        project.set_option(Option.TRIALS, max(_ENOUGH_TRIALS, self.own_trials))
        project.set_option(Option.EXTRA_TRIALS, 10)  # go on when unbalanced, so that it can be reported

        kind, self._tanks, pumps = network.link_kind, network.tanks, network.pumps
        at_tank = np.isin(network.ends, self._tanks).any(axis=1)
        passive = np.isin(kind, (LinkKind.PIPE, LinkKind.TCV, LinkKind.GPV))
        self.switched = np.flatnonzero(~passive | network.controlled | at_tank)
        self.level_range = np.array([self.read(end, self._tanks) for end in (NodeValue.MIN_LEVEL, NodeValue.MAX_LEVEL)])
        self._empty_level = self.level_range[0] * network.units.length
        self._tank_links = np.flatnonzero(at_tank & (kind != LinkKind.PUMP))
        self._starts_closed = network.starts_closed.copy()
        self._hold(load)
        self._restored = network.controlled[self.switched] & ~np.isin(self.switched, [*load.closed, *load.opened])
        self._always_shut = tuple(np.setdiff1d(np.flatnonzero(self._starts_closed), self.switched).tolist())
        self._shut = self._always_shut
        if frozen:
            project.set_values(LinkValue.SPEED_PATTERN, pumps, np.zeros(len(pumps)))
            has_rules = controls.keep_pressure_controls(project, network)
            project.set_time(Time.DURATION, 2 * project.time(Time.RULE_STEP) * has_rules)
        if load.static:
            self._make_static()

        self._head, self._flow = project.reader(NodeValue.HEAD), project.reader(LinkValue.FLOW)
        self._status = project.reader(LinkValue.STATE, self.switched)
        self._setting = project.reader(LinkValue.SETTING, self.switched)
        self._power = project.reader(LinkValue.POWER, pumps)
        self._connectivity = Connectivity(network, self.switched)
        self._may_draw = network.has_demand & network.is_junction
        self._fire_demands: dict[int, int] = {}
        if self._drawn:
            self._drawn = None
            self.note_drawing()

    def _hold(self, load: Load) -> None:
        """Keep links shut or open, whatever the controls say. An opened valve regulates, and a pump runs."""
        project, kind = self.project, self.network.link_kind
        for link, is_open in [*((at, False) for at in load.closed), *((at, True) for at in load.opened)]:
            setting = None
            if kind[link] == LinkKind.PUMP:
                project.set_values(LinkValue.SPEED_PATTERN, [link], [0.0])
                setting = self.read(LinkValue.INITIAL_SETTING, np.array([link]))[0]
                setting = setting or self.model.pump_speed(link) or 1.0
            elif LinkKind.PUMP < kind[link] < LinkKind.GPV:
                setting = self.model.valve_setting(link)
            controls.override(project, link, is_open, setting if is_open else None)
            if kind[link] != LinkKind.CHECK_VALVE_PIPE:
                project.set_values(LinkValue.INITIAL_STATUS, [link], [float(is_open)])
            if is_open and setting is not None:
                project.set_values(LinkValue.INITIAL_SETTING, [link], [setting])
            self._starts_closed[link] = not is_open

    def _make_static(self) -> None:
        project, network = self.project, self.network
        project.set_time(Time.DURATION, 0)
        emitting = np.flatnonzero((self.read(NodeValue.EMITTER) > 0) & network.has_demand)
        project.set_values(NodeValue.EMITTER, emitting, np.zeros(len(emitting)))
        project.set_values(NodeValue.CAN_OVERFLOW, self._tanks, np.zeros(len(self._tanks)))
        self._set_levels(self.level_range[1])
        # A pump of constant power has no shut-off head.
        powered = network.pumps[self.read(LinkValue.HEAD_CURVE, network.pumps) == 0]
        # A pump on a timer does not know that the taps are shut.
        timed = set(network.pumps[network.controlled[network.pumps]].tolist()) - controls.governed_by_nodes(project)
        running = sorted(timed.difference(powered.tolist()))
        speeds = [controls.top_speed(project, pump) for pump in running]
        self._hold(Load(closed=tuple(powered.tolist()), opened=tuple(running)))
        project.set_values(LinkValue.INITIAL_SETTING, running, speeds)

    def read(self, value: NodeValue | LinkValue, indices: np.ndarray | None = None) -> np.ndarray:
        """A value in the file's units."""
        return self.project.reader(value, indices)()

    def note_drawing(self) -> None:
        """From now on, each state says which junctions draw water."""
        self._drawn = self._drawn or self.project.reader(NodeValue.DEMAND, np.flatnonzero(self._may_draw))

    def set_sizes(self, sizes: Sizes) -> None:
        if sizes is self._sizes:
            return
        if sizes.duty is not self._sizes.duty or sizes.rise is not self._sizes.rise:
            self._set_equipment(sizes)
        units, own = self.network.units, self.own_sizes
        for value, new, old, given, unit in (
            (LinkValue.DIAMETER, sizes.bore, self._sizes.bore, own.bore, units.diameter),
            (LinkValue.ROUGHNESS, sizes.roughness, self._sizes.roughness, own.roughness, units.roughness),
        ):
            links = np.flatnonzero(new != old)
            # Simulate the very digits that the file will hold: some models amplify the least difference.
            in_file = new[links] / unit
            numbers = np.where(new[links] == given[links], in_file.round(12), in_file.round(WRITTEN_DECIMALS))
            self.project.set_values(value, links.tolist(), np.maximum(numbers, 1e-12).tolist())
        # EPANET rescales a minor loss at each change of diameter; setting it anew keeps round-off from building up.
        fitted = np.flatnonzero((sizes.bore != self._sizes.bore) & (self.network.minor_loss > 0))
        self.project.set_values(LinkValue.MINOR_LOSS, fitted, self.network.minor_loss[fitted])
        self._sizes = sizes

    def _set_equipment(self, sizes: Sizes) -> None:
        """In place where EPANET allows it; otherwise the model is opened again."""
        network, unit = self.network, self.network.units.length
        elevation = network.elevation if sizes.rise is None else network.elevation + sizes.rise
        moved, duties = np.flatnonzero(elevation != self._elevation), duties_of(network, sizes)
        points = {
            link: (round(flow / network.units.flow, WRITTEN_DECIMALS) * (network.units.flow / self.flow_factor), head)
            for link, (flow, metres) in duties.items()
            for head in [round(metres / unit, WRITTEN_DECIMALS)]
        }
        # A control holds its level as a head, and EPANET cannot give back one that opens or shuts a valve.
        is_held = len(moved) and any(node in moved for node, _ in controls.switching_levels(self.project, network))
        heights = (elevation / unit).round(WRITTEN_DECIMALS)
        if is_held or duties.keys() != duties_of(network, self._sizes).keys():
            raised = np.flatnonzero(elevation != network.elevation).tolist()
            self.project.close()
            self._open(self.model.engine_text_with(points, {node: float(heights[node]) for node in raised}))
            self._sizes = self.own_sizes
        else:
            self.project.set_values(NodeValue.ELEVATION, moved, heights[moved])
            for link, point in points.items():
                self.project.set_duty(link, *point)
        self._elevation = elevation

    def _set_levels(self, levels: np.ndarray) -> None:
        least, most = self.level_range
        movable = most - least > 1e-8  # EPANET refuses any level for a tank that has only one
        levels = np.clip(levels, least + 1e-9, most - 1e-9)
        self.project.set_values(NodeValue.TANK_LEVEL, self._tanks[movable], levels[movable])

    def set_conditions(self, levels: np.ndarray, status: np.ndarray, setting: np.ndarray) -> None:
        """Put the tanks and the controlled links as they were in one time step of a run."""
        self._set_levels(levels / self.network.units.length)
        links, status, setting = self.switched[self._restored], status[self._restored], setting[self._restored]
        kind, is_open = self.network.link_kind[links], status != Status.CLOSED
        regulates = (kind > LinkKind.PUMP) & (kind != LinkKind.GPV) & ((setting > 0) | (status >= Status.ACTIVE))
        by_setting = regulates | ((kind == LinkKind.PUMP) & is_open)
        by_status = ~by_setting & (kind != LinkKind.CHECK_VALVE_PIPE)
        self.project.set_values(LinkValue.INITIAL_SETTING, links[by_setting].tolist(), setting[by_setting].tolist())
        self.project.set_values(LinkValue.INITIAL_STATUS, links[by_status].tolist(), is_open[by_status].tolist())

    @contextmanager
    def _loaded(self, load: Load) -> Iterator[None]:
        project, network, sizes = self.project, self.network, self._sizes
        narrowed = [link for link in load.closed if network.link_kind[link] == LinkKind.CHECK_VALVE_PIPE]
        shut = [link for link in load.closed if link not in narrowed and link not in self._load.closed]
        if narrowed:
            bore, roughness = sizes.bore.copy(), sizes.roughness.copy()
            bore[narrowed] = _SHUT_BORE
            if network.units.headloss == "D-W":  # a sand grain must stay smaller than the bore
                roughness[narrowed] = _SHUT_BORE / 100
            self.set_sizes(replace(sizes, bore=bore, roughness=roughness))
        project.set_values(LinkValue.INITIAL_STATUS, shut, [0.0] * len(shut))
        self._shut = (*self._always_shut, *load.closed)
        for node, flow in load.fires:
            if node not in self._fire_demands:
                self._fire_demands[node] = project.add_demand(node)
            project.set_demand(node, self._fire_demands[node], flow / self.flow_factor / self._multiplier)
        try:
            yield
        finally:
            for node, _ in load.fires:
                project.set_demand(node, self._fire_demands[node], 0.0)
            project.set_values(LinkValue.INITIAL_STATUS, shut, [float(not self._starts_closed[at]) for at in shut])
            self.set_sizes(sizes)

    def _solve(self) -> tuple[int, float, int, np.ndarray, np.ndarray]:
        time, error, trials = self.project.solve()
        self._meter.solved(self.project.link_count, trials)
        return time, error, trials, self._head() * self.network.units.length, self._flow() * self.flow_factor

    def _draining_empty_tanks(self, head: np.ndarray, flow: np.ndarray) -> np.ndarray:
        if not (empty := head[self._tanks] <= self._elevation[self._tanks] + self._empty_level + _EMPTY_WITHIN).any():
            return self._tanks[:0]
        links = self._tank_links
        upstream = np.where(flow[links] > 0, *self.network.ends[links].T)
        return links[np.isin(upstream, self._tanks[empty]) & (abs(flow[links]) > NO_FLOW)]

    def solve_step(self) -> State:
        """Solve at the current time and read the result."""
        time, error, trials, head, flow = self._solve()
        # EPANET 2.2 shuts an empty tank's outlet only if that loses some head, which a short, wide riser does not.
        if len(outlets := self._draining_empty_tanks(head, flow)):
            self.project.set_values(LinkValue.MINOR_LOSS, outlets, np.full(len(outlets), _CHOKE))
            time, error, trials, head, flow = self._solve()
            self.project.set_values(
                LinkValue.MINOR_LOSS, outlets, self.network.minor_loss[outlets].clip(min=1e-100)
            )  # 0 is refused
        # A solve that misses the fine accuracy but meets the model's own still stands.
        # Where nothing flows, the relative error is noise.
        converged = error <= max(self.own_accuracy, FINE_ACCURACY) or (error < np.inf and abs(flow).max() < NO_FLOW)
        balanced = bool(converged and np.isfinite(head.sum() + flow.sum()))
        if not balanced:
            head = np.nan_to_num(head, nan=-1e9, posinf=-1e9, neginf=-1e9)
            flow = np.nan_to_num(flow, posinf=0, neginf=0)
        doubtful = self._fine and trials > max(_ENOUGH_TRIALS, self.own_trials)
        status, drawing = self._status(), None
        supply = self._connectivity.supply(self._shut, status <= Status.CLOSED)
        if self._drawn:
            drawing = self._may_draw.copy()
            drawing[self._may_draw] = self._drawn() > 0
        solution = head, flow, self._pressure(head, supply), status, self._setting(), supply, drawing, self._power()
        return State(time, *solution, balanced, doubtful, trials)

    def _pressure(self, head: np.ndarray, supply: Supply) -> np.ndarray:
        pressure = head - self._elevation
        if len(isolated := supply.isolated):
            asking = isolated[self._may_draw[isolated] | np.isin(isolated, list(self._fire_demands))]
            demand, found = self.read(NodeValue.DEMAND, asking) * (not self._load.static), pressure[asking]
            pressure[isolated] = np.nan
            pressure[asking] = np.where(demand > 0, 100 * CUT_OFF_PRESSURE, np.nan)
            pressure[asking[demand < 0]] = found[demand < 0]
        return pressure

    def steps(self, load: Load, fine: bool, pattern_shift: int = 0) -> Iterator[State]:
        """Every hydraulic step of one run, with the patterns moved on by `pattern_shift` seconds."""
        self._fine = fine
        self._meter.prepared(self.project.link_count)
        self.project.set_option(Option.ACCURACY, min(FINE_ACCURACY, self.own_accuracy) if fine else self.own_accuracy)
        self.project.set_time(Time.PATTERN_START, self.demands.pattern_start + pattern_shift)
        with self._loaded(load):
            self.project.start()
            for _ in range(MAX_STEPS):
                yield self.solve_step()
                if not self.project.advance():
                    return
        raise InputError(
            f"{self.model.name}: the run takes more than {MAX_STEPS:,} hydraulic steps. "
            "Shorten DURATION, or look for controls that switch a link back and forth."
        )
