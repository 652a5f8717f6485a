"""What a file holds, as EPANET reads it: arrays in SI, in EPANET's order."""

import math
import re
from collections import defaultdict
from fnmatch import fnmatchcase

import networkx as nx
import numpy as np

from . import toolkit as en

_CFS = 0.3048**3
_GALLON, _DAY = 3.785411784e-3, 86400
_M3S = [_CFS, _GALLON / 60, 1e6 * _GALLON / _DAY, 4546.09 / _DAY, 43560 * _CFS / _DAY]
_M3S += [1e-3, 1e-3 / 60, 1e3 / _DAY, 1 / 3600, 1 / _DAY, 1.0]
_LONGEST_PERIOD = 8760  # pattern steps


def rewritten(text, section, change):
    """The text with `change` applied to each line of a section."""
    pattern = rf"(?ims)(^[ \t]*\[{section}\][^\n]*\n)(.*?)(?=^[ \t]*\[|\Z)"
    return re.sub(pattern, lambda found: found[1] + "\n".join(map(change, found[2].split("\n"))), text)


class Network:
    def __init__(self, project, text):
        get, values = project.get, project.values
        units = get("getflowunits", kinds="i")
        self.m3s, self.us = _M3S[units], units < 5
        self.metre, self.bore_unit = (0.3048, 0.0254) if self.us else (1, 1e-3)
        nodes, links = (range(get("getcount", what, kinds="i")) for what in (en.NODECOUNT, en.LINKCOUNT))
        self.node_ids = [get("getnodeid", at + 1, kinds="s") for at in nodes]
        self.link_ids = [get("getlinkid", at + 1, kinds="s") for at in links]
        self.node_at = {name: at for at, name in enumerate(self.node_ids)}
        self.link_at = {name: at for at, name in enumerate(self.link_ids)}
        self.node_kind = np.array([get("getnodetype", at + 1, kinds="i") for at in nodes])
        self.link_kind = np.array([get("getlinktype", at + 1, kinds="i") for at in links])
        self.junctions, self.reservoirs, self.tanks = (np.flatnonzero(self.node_kind == kind) for kind in range(3))
        self.pipes, self.pumps = np.flatnonzero(self.link_kind <= en.PIPE), np.flatnonzero(self.link_kind == en.PUMP)
        self.start, self.end = np.array([get("getlinknodes", at + 1, kinds="ii") for at in links]).T - 1
        self.elevation = values("node", en.ELEVATION, nodes) * self.metre
        self.bore = values("link", en.DIAMETER, links) * self.bore_unit
        self.length = values("link", en.LENGTH, links) * self.metre
        self.roughness = values("link", en.ROUGHNESS, links)  # in the file's units
        self.minor_loss, self.starts_open = values("link", en.MINORLOSS, links), values("link", en.INITSTATUS, links)
        self.tank_bottom, self.tank_top = (
            values("node", code, self.tanks) * self.metre for code in (en.MINLEVEL, en.MAXLEVEL)
        )
        self.tank_area = np.pi / 4 * (values("node", en.TANKDIAM, self.tanks) * self.metre) ** 2
        self.curve_end = np.array([self._curve_end(project, at) for at in self.pumps]) * self.m3s
        self.duration, self.pattern_step, self.pattern_start = (
            get("gettimeparam", code, kinds="l") for code in (en.DURATION, en.PATTERNSTEP, en.PATTERNSTART)
        )
        self.multiplier, self.accuracy = get("getoption", en.MULTIPLIER), get("getoption", en.ACCURACY)
        default = int(get("getoption", en.DEFAULT_PATTERN)) if project.version == "2.3" else 0  # 2.2 has filled it in
        self.demands = [  # (junction, category, base demand in the file's units, pattern)
            (at, each, get("getbasedemand", at + 1, each), get("getdemandpattern", at + 1, each, kinds="i") or default)
            for at in self.junctions
            for each in range(1, get("getnumdemands", at + 1, kinds="i") + 1)
        ]
        followed = values("node", en.PATTERN, self.reservoirs).astype(int)
        self.head_patterns = [(at, index) for at, index in zip(self.reservoirs, followed, strict=True) if index]
        self.patterns = {0: np.ones(1)} | {
            index: np.array(
                [get("getpatternvalue", index, at + 1) for at in range(get("getpatternlen", index, kinds="i"))]
            )
            for index in {pattern for *_, pattern in self.demands + self.head_patterns} - {0}
        }
        self.tags = {(kind.lower(), name): tag for kind, name, tag in re.findall(_TAG, text)}
        self._reached = {}

    @staticmethod
    def _curve_end(project, pump):
        """A listed curve's last flow, or that at which a fitted curve gives no head. A constant power has no end."""
        if not (curve := project.get("getheadcurveindex", pump + 1, kinds="i")):
            return np.inf
        points = range(1, project.get("getcurvelen", curve, kinds="i") + 1)
        flow, head = zip(*(project.get("getcurvevalue", curve, at, kinds="dd") for at in points), strict=True)
        if len(flow) == 1:
            return 2 * flow[0]
        if len(flow) == 3 and flow[0] == 0:
            power = math.log((head[0] - head[2]) / (head[0] - head[1])) / math.log(flow[2] / flow[1])
            return flow[1] * (head[0] / (head[0] - head[1])) ** (1 / power)
        return flow[-1]

    def select(self, what, places, selection):
        """Those of the "node"s or "link"s at `places` that a selection of the design file names."""
        ids = self.node_ids if what == "node" else self.link_ids

        def named(name, entry):
            if entry.startswith("tag:"):
                return (what, name) in self.tags and fnmatchcase(self.tags[what, name], entry[4:])
            return name == entry or fnmatchcase(name, entry)

        return [int(at) for at in places if selection == "all" or any(named(ids[at], each) for each in selection)]

    def scaled_demands(self, load):
        """The demands under a load's factor, which leaves inflows alone."""
        return [
            (at, each, base * load.factor, pattern)
            if base > 0 and (load.nodes is None or self.node_ids[at] in load.nodes)
            else (at, each, base, pattern)
            for at, each, base, pattern in self.demands
        ]

    def peaks(self, load):
        """The times at which a period of the highest positive demand starts. In a steady model, pattern times."""
        step, demands = self.pattern_step, self.scaled_demands(load)
        if self.duration:
            times = np.union1d([0], np.arange(-self.pattern_start % step, self.duration + 1, step))
        else:
            common = math.lcm(*(len(self.patterns[pattern]) for _, _, base, pattern in demands if base))
            times = step * np.arange(min(common, _LONGEST_PERIOD))
        periods, drawn = (times + self.pattern_start) // step, np.zeros((len(self.node_ids), len(times)))
        for at, _, base, pattern in demands:
            drawn[at] += base * self.patterns[pattern][periods % len(self.patterns[pattern])]
        total = drawn.clip(0).sum(axis=0)
        return [int(time) for time in times[total >= total.max() * (1 - 1e-9)]]

    def steady_times(self, load):
        """The saved time; and those at which customers draw most, sources give most, and reservoirs are lowest."""
        demands = [(base, pattern) for _, _, base, pattern in self.scaled_demands(load) if base]
        heads = [(self.elevation[at], pattern) for at, pattern in self.head_patterns]
        common = math.lcm(*(len(self.patterns[pattern]) for _, pattern in demands + heads))
        times = self.pattern_step * np.arange(min(common, _LONGEST_PERIOD))
        periods = (times + self.pattern_start) // self.pattern_step

        def total(parts):
            series = (base * self.patterns[pattern][periods % len(self.patterns[pattern])] for base, pattern in parts)
            return sum(series, np.zeros(len(times))).round(9)

        found = {0, self.peaks(load)[0], times[total(demands).argmax()]}
        if heads:
            drawn = total(each for each in demands if each[0] > 0)
            found.add(min(zip(total(heads), -drawn, times, strict=True))[2])
        return sorted(map(int, found))

    def reached(self, is_open, inflows=(), either_way=False):
        """Whether water can get to each node through the open links. An inflow counts if its water has a way out."""
        key = (is_open.tobytes(), tuple(inflows), either_way)
        if key not in self._reached:
            onward, one_way = defaultdict(list), np.isin(self.link_kind, (en.CV, en.PUMP, en.PRV, en.PSV))
            for start, end, single in zip(
                self.start[is_open].tolist(), self.end[is_open].tolist(), one_way[is_open].tolist(), strict=True
            ):
                onward[start].append(end)
                if either_way or not single:
                    onward[end].append(start)
            joined = [at for at in inflows if self.reached(is_open, either_way=True)[at]]
            found = np.zeros(len(self.node_ids), bool)
            found[list(spread([*self.reservoirs, *self.tanks, *joined], onward))] = True
            self._reached[key] = found
        return self._reached[key]

    def within(self, metres, nodes):
        """Whether each node lies within so many metres of pipe from one of `nodes`."""
        near = np.zeros(len(self.node_ids), bool)
        if len(nodes):
            graph = nx.MultiGraph()
            graph.add_nodes_from(range(len(near)))
            graph.add_weighted_edges_from((self.start[at], self.end[at], self.length[at]) for at in self.pipes)
            near[list(nx.multi_source_dijkstra_path_length(graph, set(nodes), cutoff=metres))] = True
        return near


_TAG = r"(?im)^[ \t]*(NODE|LINK)[ \t]+(\S+)[ \t]+([^\s;]+)[ \t]*\r?$"


def spread(roots, onward):
    """The roots, and all that `onward` leads to from them."""
    found, front = set(roots), list(roots)
    while front:
        fresh = set(onward[front.pop()]) - found
        found |= fresh
        front += fresh
    return found
