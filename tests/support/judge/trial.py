"""An input and its sized file side by side, with the cases that the design puts them through."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import numpy as np

from . import design as files
from . import toolkit as en
from .runs import BASE, Load, Run

HOPELESS = -1e4  # m: EPANET's pressure where water cannot get to a demand


@dataclass
class Case:
    name: str
    limits: dict
    after: Run
    before: Callable[[], Run]  # the input in the same case, which most rules never ask for
    mishap: bool = False
    hydrants: list = field(default_factory=list)


class Trial:
    """`old` and `new` each list that file in one or two versions of EPANET.

    The first solves. The second takes over a run in which the first draws from an empty tank, as 2.2 can.
    Nodes, and the links of the input, go by their places in the sized file; `given` maps the input's links to those.
    """

    def __init__(self, old, new, design, checking):
        self._old, self._new, self.design, self.checking = old, new, design, checking
        self.criteria, self.choice = design["criteria"], design["pipes"]
        self.input, self.network = old[0].network, new[0].network
        assert self.input.node_ids == self.network.node_ids
        self.given = np.array([self.network.link_at[name] for name in self.input.link_ids])
        self.twins = sorted(set(range(len(self.network.link_ids))) - set(self.given.tolist()))
        pipes = self.given[self.input.pipes]
        kept = self.network.select("link", pipes, self.choice.get("keep", []))
        self.chosen = [
            at for at in self.network.select("link", pipes, self.choice.get("only", "all")) if at not in kept
        ]
        self.base = self._case("base", BASE, self.criteria)
        self.before, self.after = self.base.before(), self.base.after
        self.draws = (self.after.demands > 0).any(axis=0) | (self.before.demands > 0).any(axis=0)
        self.inflows = (self.after.demands < 0).any(axis=0) & (self.before.demands < 0).any(axis=0)
        self.inflows &= np.isin(np.arange(len(self.draws)), [at for at, _, base, _ in self.input.demands if base])

    @staticmethod
    def _solved(versions, method, *arguments):
        run = getattr(versions[0], method)(*arguments)
        if run.drawn_empty and len(versions) > 1 and (other := getattr(versions[1], method)(*arguments)).balanced:
            return other
        return run

    @cached_property
    def working(self):
        """Whether the input's own service is to be kept."""
        if self.criteria["protect_input"] != "auto":
            return self.criteria["protect_input"]
        real = len(set(self.input.bore[self.input.pipes])) > 1 or self.choice.get("existing", "replace") != "replace"
        return real and self.before.balanced and np.nanmin(self.before.live_pressures) > HOPELESS

    @cached_property
    def near_pump(self):
        pumps = self.network.pumps
        return self.network.within(50, [*self.network.start[pumps], *self.network.end[pumps]])

    @cached_property
    def catalogs(self):
        """For each pipe being sized, the ratings by bore of its catalog."""
        found = dict.fromkeys(self.chosen, files.catalog(self.design["catalog"]))
        for entry in self.choice.get("catalogs", []):
            if "catalog" in entry:
                own = self.network.select("link", self.chosen, entry["pipes"])
                found |= dict.fromkeys(own, files.catalog(entry["catalog"]))
        return found | {twin: found[at] for at in self.chosen for twin in self._twins_of([at])}

    @cached_property
    def widest(self):
        """The base case with the widest size everywhere, which shows what placeholders could deliver."""
        bores = {at: max(sizes) for at, sizes in self.catalogs.items()}
        return self._solved(self._new, "play", BASE, self.criteria["peak"], bores)

    @cached_property
    def static(self):
        return self._new[0].static()

    def _twins_of(self, links):
        network = self.network
        courses = {(network.start[at], network.end[at], network.length[at]) for at in links}
        return [at for at in self.twins if (network.start[at], network.end[at], network.length[at]) in courses]

    def with_twins(self, names):
        twins = self._twins_of([self.network.link_at[name] for name in names])
        return (*names, *(self.network.link_ids[at] for at in twins))

    def _loads(self, load):
        """The load for the input, and for the sized file."""
        return load, Load(load.factor, load.nodes, self.with_twins(load.closed), load.open)

    def _case(self, name, load, limits):
        (old, new), peak = self._loads(load), self.criteria["peak"]
        before = cache(partial(self._solved, self._old, "play", old, peak))
        return Case(name, limits, self._solved(self._new, "play", new, peak), before)

    @cached_property
    def _further(self):
        """The load and the limits of each further case."""
        network, found = self.network, {}
        for number, case in enumerate(self.design.get("case", []), 1):
            closed, opened = (
                tuple(network.link_ids[at] for at in network.select("link", self.given, case.get(key, [])))
                for key in ("closed", "open")
            )
            nodes = network.select("node", network.junctions, case.get("nodes", "all"))
            load = Load(case.get("demand_factor", 1.0), tuple(network.node_ids[at] for at in nodes), closed, opened)
            limits = self.criteria | case | {"own_minimum": "min_pressure" in case}
            found[case.get("name", f"case {number}")] = load, limits
        return found

    @cached_property
    def whole_runs(self):
        return [self.base, *(self._case(name, *rest) for name, rest in self._further.items())]

    @cached_property
    def cases(self):
        return [*self.whole_runs, *self._fires(), *self._outages()]

    def _mishaps_in(self, name):
        """The first of a case's equal peaks, and the one with least water: each with what plays a mishap then."""
        case = next(case for case in self.whole_runs if case.name == name)
        (old, new), peak = self._loads(self._further[name][0] if name != "base" else BASE), self.criteria["peak"]
        emptiest = self._new[0].busiest(new, peak, case.after)

        def play(hour, title, limits, hydrants=None, closed=()):
            def before():
                then = self._old[0].busiest(old, peak, case.before())
                return self._solved(self._old, "strike", then, old, hydrants, closed)

            after = self._solved(self._new, "strike", hour, new, hydrants, self.with_twins(closed))
            return Case(title, limits, after, cache(before), True, [self.network.node_at[at] for at in hydrants or ()])

        first = self.network.peaks(new)[0] if self.network.duration else emptiest
        return [(hour, partial(play, hour)) for hour in sorted({first, emptiest})]

    def _fires(self):
        if (fire := self.design.get("fire")) is None:
            return
        network, flow = self.network, fire.get("flow", 0.016)
        flows, nodes = files.column(fire.get("flows"), "node", "flow"), fire.get("nodes", "all")
        if not flows or "flow" in fire or "nodes" in fire:
            suction = network.within(50, network.start[network.pumps]) & ~self.draws & (nodes == "all")
            hydrants = [at for at in network.select("node", network.junctions, nodes) if not suction[at]]
            flows = {network.node_ids[at]: flow for at in hydrants} | flows
        peaks = self._mishaps_in(fire.get("case", "base"))
        limits = {"min_pressure": 14, "max_velocity": np.inf} | fire
        for names in [*([name] for name in flows), *fire.get("together", [])]:
            for _, play in peaks:
                yield play(f"fire at {' and '.join(names)}", limits, {name: flows.get(name, flow) for name in names})

    def _outages(self):
        if (outage := self.design.get("outage")) is not None:
            for hour, play in self._mishaps_in("base"):
                yield from self._outages_at(outage, hour, play)

    def _outages_at(self, outage, hour, play):
        """Only an outage that leaves a demand with no way to a source is passed over, however low the pressures are."""
        network = self.network
        step = np.searchsorted(self.after.times, hour, "right") - 1
        empty = network.tanks[self.after.pressures[step, network.tanks] <= network.tank_bottom + 1e-3]
        usual = self.after.is_open[step] & ~np.isin(network.start, empty) & ~np.isin(network.end, empty)
        limits = {"min_pressure": 10, "max_velocity": np.inf} | outage
        for at in network.select("link", self.given[self.input.pipes], outage.get("pipes", "all")):
            case = play(f"outage of {network.link_ids[at]}", limits, closed=(network.link_ids[at],))
            # A link that the outage itself makes a control shut is no excuse.
            ways = usual | case.after.is_open[0] | (network.link_kind == en.CV)
            left = ways.copy()
            left[[at, *self._twins_of([at])]] = False
            lost = network.reached(ways) & ~network.reached(left) & self.draws
            stranded = network.reached(ways, either_way=True) & ~network.reached(left, either_way=True) & self.inflows
            if not (lost | stranded).any():
                yield case
