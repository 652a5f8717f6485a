"""Plain EPANET runs of a file. A fire or an outage starts in the middle of the real run, with the controls acting."""

import ctypes as ct
import re
import tempfile
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from . import toolkit as en
from .network import Network, rewritten

TRICKLE = 1e-5  # m3/s. Less is EPANET's noise, or what seeps through a closed link.
_HORSEPOWER = 0.7457  # kW
_RULE_OPEN, _RULE_CLOSED = 1, 2


@dataclass(frozen=True)
class Load:
    """A case of the design file, by ids."""

    factor: float = 1.0
    nodes: tuple | None = None
    closed: tuple = ()
    open: tuple = ()


BASE = Load()


class Run:
    """Solved steps, in SI. The arrays have a row for each step; the tables show the same by time and id."""

    def __init__(self, network, steps):
        self.network = network
        self.times, balanced, heads, demands, flows, status, self.settings, power = map(
            np.array, zip(*steps, strict=True)
        )
        self.balanced, self.is_open = balanced.all(), status > 0
        self.heads, self.flows = heads * network.metre, flows * network.m3s
        self.demands = demands * network.m3s * (network.node_kind == en.JUNCTION)
        self.pressures = self.heads - network.elevation
        self.kwh = np.diff(self.times) @ power[:-1] / 3600

    head = cached_property(lambda self: pd.DataFrame(self.heads, self.times, self.network.node_ids))
    pressure = cached_property(lambda self: pd.DataFrame(self.pressures, self.times, self.network.node_ids))
    flow = cached_property(lambda self: pd.DataFrame(self.flows, self.times, self.network.link_ids))

    @cached_property
    def demand(self):
        return pd.DataFrame(self.demands, self.times, self.network.node_ids).iloc[:, self.network.junctions]

    @cached_property
    def reached(self):
        steps = zip(self.is_open, self.demands, strict=True)
        return np.array([self.network.reached(is_open, np.flatnonzero(demand < 0)) for is_open, demand in steps])

    @cached_property
    def live_pressures(self):
        """NaN where a junction is shut off and draws nothing: EPANET's figure means nothing there."""
        return np.where(self.reached | (abs(self.demands) > 1e-9), self.pressures, np.nan)

    def mean(self, values):
        """Over time, or over the solutions of a steady model."""
        spans = np.diff(self.times)
        return spans @ values[:-1] / spans.sum() if self.network.duration and len(spans) else values.mean(axis=0)

    def exchange(self, node):
        """What enters a node, and what leaves it, at each step."""
        inward = self.flows * ((self.network.end == node).astype(int) - (self.network.start == node))
        return inward.clip(0).sum(axis=1), -inward.clip(None, 0).sum(axis=1)

    @cached_property
    def drawn_empty(self):
        """The tanks that give water while they are empty."""
        network, found = self.network, []
        for tank, bottom in zip(network.tanks, network.tank_bottom, strict=True):
            if (empty := self.pressures[:, tank] <= bottom + 1e-4).any():
                enters, leaves = self.exchange(tank)
                found += [tank] * bool((empty & (leaves - enters > 10 * TRICKLE)).any())
        return found


class Epanet:
    """A file in one version of EPANET. Each run opens it afresh, so none leaves a trace in the next."""

    def __init__(self, path, version, stack):
        self.version, self._stack, self._bores = version, stack, {}
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._text, self._path = Path(path).read_bytes().decode("latin-1"), self._folder / "model.inp"
        self._path.write_bytes(self._text.encode("latin-1"))
        with en.Project(self._path, version) as project:
            self.network = Network(project, self._text)
        if version == "2.3" and not self.network.us and _reads_kilowatts_wrongly():
            self._text = rewritten(self._text, "PUMPS", _less_power)
            self._path.write_bytes(self._text.encode("latin-1"))

    def resize(self, bores):
        for name, bore in bores.items():
            self._bores[self.network.link_at[name]] = self.network.bore[self.network.link_at[name]] = bore

    @contextmanager
    def _project(self, load=BASE, bores=None, **options):
        network, path = self.network, self._path
        if load.open:  # a valve that [STATUS] shuts has lost its setting by the time the toolkit shows it
            text = rewritten(self._text, "STATUS", lambda line: "" if set(line.split()[:1]) & set(load.open) else line)
            (path := self._folder / "opened.inp").write_bytes(text.encode("latin-1"))
        with en.Project(path, self.version, **options) as project:
            project.call("setoption", en.TRIALS, 500.0)
            project.call("setoption", en.EXTRA_TRIALS, 10.0)
            project.call("setdemandmodel", 0, 0.0, 0.1, 0.5)
            for at, bore in (self._bores | (bores or {})).items():
                project.set("link", at, en.DIAMETER, bore / network.bore_unit)
            if load.factor != 1:
                for at, each, base, _ in network.scaled_demands(load):
                    project.call("setbasedemand", at + 1, each, float(base))
            for names, is_open in ((load.closed, False), (load.open, True)):
                for name in names:
                    self._hold(project, network.link_at[name], is_open)
            self._tie_islands(project)
            yield project

    def _hold(self, project, at, is_open):
        """Keep a link open or shut, whatever its controls, rules and pattern say."""
        kind = self.network.link_kind[at]
        setting = project.get("getlinkvalue", at + 1, en.INITSETTING)
        _drop_controls(project, at)
        action = (_RULE_OPEN if is_open else _RULE_CLOSED, -1e10) if kind <= en.PUMP or not is_open else (-1, setting)
        for rule in range(1, project.get("getcount", en.RULECOUNT, kinds="i") + 1):
            for clause, count in zip(("then", "else"), project.get("getrule", rule, kinds="iiid")[1:3], strict=True):
                for each in range(1, count + 1):
                    if project.get(f"get{clause}action", rule, each, kinds="iid")[0] == at + 1:
                        project.call(f"set{clause}action", rule, each, at + 1, *action)
        if kind == en.PUMP:
            project.set("link", at, en.LINKPATTERN, 0)
        if kind == en.CV and not is_open:
            project.call("setlinktype", ct.byref(ct.c_int(at + 1)), en.PIPE, 0)
        if not is_open or kind == en.PIPE:
            project.set("link", at, en.INITSTATUS, is_open)
        elif kind == en.PUMP:
            project.set("link", at, en.INITSETTING, setting or 1)

    def _tie_islands(self, project):
        """EPANET cannot solve junctions that no link joins to a source. A closed pipe does, and carries nothing."""
        network = self.network
        source = network.node_ids[-1].encode()
        for at in np.flatnonzero(~network.reached(np.ones(len(network.link_ids), bool), either_way=True)):
            tie = project.get("addlink", b"tie~%d" % at, en.PIPE, source, network.node_ids[at].encode(), kinds="i")
            project.set("link", tie - 1, en.INITSTATUS, 0)

    def _start(self, project, shift=0):
        project.call("settimeparam", en.PATTERNSTART, ct.c_long(self.network.pattern_start + shift))
        project.code("closeH")
        project.call("openH")
        project.call("initH", 10)

    def _step(self, project, time):
        network = self.network
        balanced = project.solve() < 100 and project.get("getstatistic", en.RELATIVE_ERROR) <= network.accuracy
        nodes, links = range(len(network.node_ids)), range(len(network.link_ids))
        devices, settings = np.flatnonzero(network.link_kind > en.PIPE).tolist(), np.zeros(len(links))
        settings[devices] = project.values("link", en.SETTING, devices)
        return (
            time,
            balanced,
            *(project.values("node", code, nodes) for code in (en.HEAD, en.DEMAND)),
            *(project.values("link", code, links) for code in (en.FLOW, en.STATUS)),
            settings,
            project.values("link", en.ENERGY, network.pumps.tolist()).sum(),
        )

    def play(self, load=BASE, peak=True, bores=None, **options):
        """Every hydraulic step. A steady model is also solved at its hardest pattern times."""
        network, steps = self.network, []
        with self._project(load, bores, **options) as project:
            for time in network.steady_times(load) if peak and not network.duration else [0]:
                self._start(project, time)
                steps.append(self._step(project, time))
                while span := _advance(project):
                    steps.append(self._step(project, time := time + span))
        return Run(network, steps)

    def run(self, factor=1.0, closed=(), peak=True, *, open=(), nodes=None):
        return self.play(Load(factor, nodes and tuple(nodes), tuple(closed), tuple(open)), peak)

    def busiest(self, load=BASE, peak=True, run=None):
        """The time of a fire or an outage: among equal peaks, the first with the least water in the tanks."""
        network = self.network
        peaks = network.peaks(load)
        if not network.duration or len(peaks) == 1 or not len(network.tanks):
            return peaks[0] if peak or network.duration else 0
        run = run or self.play(load)
        stored = dict(zip(run.times, (run.pressures[:, network.tanks] @ network.tank_area).round(3), strict=True))
        return min(peaks, key=lambda time: stored.get(time, np.inf))

    def strike(self, hour, load=BASE, hydrants=None, closed=()):
        """Run up to `hour`, open hydrants (m3/s by id) or shut pipes, and solve that step."""
        network, time = self.network, 0
        if not (network.duration and hour):
            load, closed, time = replace(load, closed=(*load.closed, *closed)), (), hour
        with self._project(load) as project:
            project.call("addpattern", b"flat~")
            self._start(project, time)
            while time < hour and project.solve() < 100 and (span := _advance(project)):
                time += span
            for name, flow in (hydrants or {}).items():
                project.call(
                    "adddemand", network.node_at[name] + 1, flow / network.m3s / network.multiplier, b"flat~", b""
                )
            for at in map(network.link_at.get, closed):
                _drop_controls(project, at)
                if network.link_kind[at] == en.CV:  # which EPANET will not shut in the middle of a run
                    project.set("link", at, en.DIAMETER, 1e-3 / network.bore_unit)
                    for _ in range(8):
                        project.solve()
                else:
                    project.set("link", at, en.STATUS, 0)
            run = Run(network, [self._step(project, hour)])
        run.is_open[:, [network.link_at[name] for name in closed]] = False
        return run

    def mishap(self, hydrant=None, flow=0.0, closed=(), peak=True, *, hour=None, factor=1.0):
        """One fire or outage, at the busiest hour unless `hour` gives another, in seconds."""
        load = Load(factor)
        return self.strike(
            self.busiest(load, peak) if hour is None else hour, load, hydrant and {hydrant: flow}, closed
        )

    def static(self):
        """Every tap shut and every tank full. The taps drip, so that a PRV still sets the head of its zone."""
        network = self.network
        with self._project() as project:
            for at, each, base, _ in network.demands:
                project.call("setbasedemand", at + 1, each, max(base, 0.0) * 1e-3)
            for at in network.junctions:
                project.set("node", at, en.EMITTER, 0)
            for at, bottom, top in zip(network.tanks, network.tank_bottom, network.tank_top, strict=True):
                if top > bottom:
                    project.set("node", at, en.TANKLEVEL, top / network.metre - 1e-6)
                    project.set("node", at, en.CANOVERFLOW, 0)
            for at in network.pumps[np.isinf(network.curve_end)]:  # a constant power has no head at no flow
                self._hold(project, int(at), False)
            self._start(project)
            return Run(network, [self._step(project, 0)])

    def warnings(self):
        """The lines of EPANET's report that warn, in a run of the file as it is."""
        self.play(peak=False, report=(report := self._folder / "model.rpt"))
        return re.findall(r"WARNING: (.*\S)", report.read_text(encoding="latin-1"))

    def cut_off_by(self, closed):
        network = self.network
        is_open = (network.starts_open > 0) | (network.link_kind > en.PIPE)
        is_open[[network.link_at[name] for name in closed]] = False
        return {network.node_ids[at] for at in np.flatnonzero(~network.reached(is_open))}

    @cached_property
    def nodes(self):
        network = self.network
        return pd.DataFrame({"kind": network.node_kind, "elevation": network.elevation}, network.node_ids)

    @property
    def links(self):
        network, names = self.network, np.array(self.network.node_ids, object)
        columns = {"at": np.arange(len(network.link_ids)) + 1, "kind": network.link_kind}
        columns |= {"start": names[network.start], "end": names[network.end], "open": network.starts_open}
        columns |= {name: getattr(network, name) for name in ("bore", "length", "roughness")}
        return pd.DataFrame(columns, pd.Index(network.link_ids, name="id"))

    # One project that stays open, under the toolkit's own names, for tests that try thousands of designs.

    @cached_property
    def _kept(self):
        self._start(project := self._stack.enter_context(self._project()))
        return project

    def ENsetlinkvalue(self, index, code, value):
        self._kept.set("link", index - 1, int(code), value)

    def ENinitH(self, flag):
        self._kept.call("initH", flag)

    def solve(self):
        self._kept.solve()

    def by_node(self, code):
        return self._kept.values("node", int(code), range(len(self.network.node_ids)))

    def by_link(self, code):
        return self._kept.values("link", int(code), range(len(self.network.link_ids)))


@contextmanager
def opened(path, version="2.2"):
    with ExitStack() as stack:
        yield Epanet(path, version, stack)


def _advance(project):
    """Go on to the next step, and give the seconds until it: 0 at the end, or after an error."""
    span = ct.c_long()
    return span.value if project.code("nextH", ct.byref(span)) < 100 else 0


def _drop_controls(project, link):
    for index in range(project.get("getcount", en.CONTROLCOUNT, kinds="i"), 0, -1):
        if project.get("getcontrol", index, kinds="iidid")[1] == link + 1:
            project.call("deletecontrol", index)


def _reads_kilowatts_wrongly():
    """EPANET 2.3.5 takes the kW of a constant-power pump 1.341 times."""
    en.library("2.3").EN_getversion(ct.byref(version := ct.c_int()))
    return version.value <= 20305


def _less_power(line):
    return re.sub(r"(?i)(\sPOWER\s+)([\d.]+)", lambda found: f"{found[1]}{float(found[2]) * _HORSEPOWER!r}", line)
