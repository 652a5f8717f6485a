"""Pipes, pumps and valves, and their status at the start."""

import math
from itertools import count, pairwise

from netsize.model.contents import Contents, Curve, Link, Node
from netsize.model.fields import DECIMAL, choice, keyword, need, not_negative, number, positive, words
from netsize.model.network import LinkKind, NodeKind
from netsize.model.notes import BOTH, V22, V23, Fault, Notes
from netsize.model.sections import Sections

OPEN_OR_CLOSED = words("OPEN", "CLOSED")
_PIPE_STATUS = OPEN_OR_CLOSED | words("CV")
_PUMP_WORDS = words("HEAD", "POWE|R", "SPEE|D", "PATT|ERN")
_VALVES = {kind.name: kind for kind in LinkKind if kind > LinkKind.PUMP}
_ENDS = ("id", "start node", "end node")

# EPANET's error 220: valve ends (0 upstream, 1 downstream) that may not meet at one junction.
_CLASHES = {
    ("PRV", 1): [("PRV", 0), ("PRV", 1), ("PSV", 0), ("FCV", 0)],
    ("PSV", 0): [("PSV", 0), ("PSV", 1), ("FCV", 1)],
}


def read_links(sections: Sections, contents: Contents) -> None:
    """EPANET numbers the links as they come."""
    reader = _LinkReader(contents, sections.notes)
    sections.read({"PIPES": reader.pipe, "PUMPS": reader.pump, "VALVES": reader.valve}, "{}")
    sections.read({"STATUS": reader.status}, "status of")
    sections.read({"LEAKAGE": _refuse_leakage}, "pipe")
    reader.check_valve_pairs()


def _refuse_leakage(fields: list[str]) -> None:
    if any(number(field, "leakage") for field in fields[1:3]):
        raise Fault(
            "netsize cannot compute pipe leakage, a feature of EPANET 2.3. "
            "Model it with emitters or demands, and remove the line from [LEAKAGE]."
        )


class _LinkReader:
    def __init__(self, contents: Contents, notes: Notes) -> None:
        self.contents, self.notes = contents, notes
        self.smooth_allowed = contents.options.headloss == "D-W"
        self.valve_ends: dict[tuple[Node, str, int], list[Link]] = {}

    def _link(self, fields: list[str], *names: str) -> Link:
        link = self.contents.links.add(Link(fields[0], self.notes.line))
        if len(fields) < 3 + len(names):
            need(fields, *_ENDS, *names)
        link.start, link.end = self.contents.nodes.find(fields[1]), self.contents.nodes.find(fields[2])
        if link.start is link.end:
            raise Fault(f"it starts and ends at node {fields[1]}. Correct an end, or remove it.")
        return link

    def pipe(self, fields: list[str]) -> None:
        link, notes = self._link(fields, "length", "diameter", "roughness"), self.notes
        link.length = positive(fields[3], "length")
        link.diameter = not_negative(fields[4], "diameter")
        link.roughness = (not_negative if self.smooth_allowed else positive)(fields[5], "roughness")
        if not link.roughness:
            notes.refused_by((V23,), "a roughness of 0")
        status: str | None = "OPEN"
        if len(fields) > 7:
            link.minor_loss = self._minor_loss(fields)
            status = keyword(fields[7], _PIPE_STATUS)
        elif len(fields) == 7 and not (status := keyword(fields[6], _PIPE_STATUS)):
            link.minor_loss, status = self._minor_loss(fields), "OPEN"
        if len(fields) > 8 and (link.minor_loss or status != "OPEN"):
            notes.differs("a pipe with more than 8 fields, whose minor loss and status 2.2 passes over", notes.line)
            if notes.version == V22:
                link.minor_loss, status = 0.0, "OPEN"
        if status != "OPEN":
            if (status or choice(fields[7], _PIPE_STATUS, "a pipe status")) == "CV":
                link.kind = LinkKind.CHECK_VALVE_PIPE
            else:
                link.status = "CLOSED"

    def _minor_loss(self, fields: list[str]) -> float:
        if len(fields) > 8 and not DECIMAL.fullmatch(fields[6]):
            self.notes.refused_by((V23,), "extra fields after a pipe's roughness")
            return 0.0
        return not_negative(fields[6], "minor loss")

    def pump(self, fields: list[str]) -> None:
        link, contents = self._link(fields, "HEAD curve or POWER"), self.contents
        link.kind, link.setting = LinkKind.PUMP, 1.0
        if DECIMAL.fullmatch(fields[3]):
            self._old_pump(link, [positive(fields[3], "head or power"), *(number(f, "value") for f in fields[4:])])
        else:
            for word, value in zip(fields[3::2], fields[4::2], strict=False):
                match choice(word, _PUMP_WORDS, "a pump keyword"):
                    case "HEAD":
                        link.curve = contents.curves.find(value)
                    case "POWER":
                        digits = DECIMAL.match(value)  # EPANET 2.2 lets a unit follow
                        link.power = positive(digits[0] if digits and "," not in value else value, "power")
                    case "SPEED":
                        link.setting = not_negative(value, "speed")
                    case "PATTERN":
                        link.pattern = contents.patterns.find(value)
        link.own_speed = link.setting
        if link.power:
            link.curve = None
        elif link.curve is None:
            raise Fault("it has no curve. Give HEAD and a curve's id, or POWER and a value.")
        else:
            link.curve.use = "flow"
            if link.curve.points and not _is_pump_curve(link.curve.points):
                raise Fault(f"the head in curve {link.curve.id} must fall as the flow rises. Correct the curve.")

    def _old_pump(self, link: Link, values: list[float]) -> None:
        """EPANET 1 gave a power, one point of the curve, or three, on the pump's line."""
        self.notes.refused_by((V23,), "a pump line of EPANET 1")
        match values:
            case [power]:
                link.power = power
                return
            case [head, flow]:
                points = [(flow, head)]
            case [shutoff, head, flow, last_head, last_flow, *_]:
                points = [(0.0, shutoff), (flow, head), (last_flow, last_head)]
            case _:
                raise Fault("these numbers are not a pump curve. Give HEAD and a curve's id, or POWER and a value.")
        curves = self.contents.curves
        name = next(name for n in count(len(curves) + 1) if (name := f"pump-curve-{n}") not in curves.by_id)
        link.curve = curves.add(Curve(name, link.line, points=points))

    def valve(self, fields: list[str]) -> None:
        link = self._link(fields, "diameter", "type", "setting")
        if fields[4].upper().startswith("PCV"):
            raise Fault("netsize cannot compute a PCV, the positional valve of EPANET 2.3. Model it as a TCV.")
        link.kind = choice(fields[4], _VALVES, "a valve type")
        link.diameter = positive(fields[3], "diameter")
        link.minor_loss = number(fields[6], "minor loss") if len(fields) > 6 else 0.0
        if link.kind == LinkKind.GPV:
            link.curve = self.contents.curves.find(fields[5])
            link.curve.use = "flow"
        else:
            link.setting = number(fields[5], "setting")
        if link.kind in (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV):
            for side, node in enumerate((link.start, link.end)):
                if node.kind != NodeKind.JUNCTION:
                    raise Fault(f"a {link.kind.name} cannot join tank or reservoir {node.id}. Put a pipe between.")
                self.valve_ends.setdefault((node, link.kind.name, side), []).append(link)

    def check_valve_pairs(self) -> None:
        for (node, kind, side), (link, *_) in self.valve_ends.items():
            others = (
                other for end in _CLASHES.get((kind, side), []) for other in self.valve_ends.get((node, *end), [])
            )
            if other := next((other for other in others if other is not link), None):
                text = f"EPANET cannot have it meet {other.kind.name} {other.id} at {node.id}. Put a pipe between."
                self.notes.fault(text, link.line, f"valve {link.id}")

    def status(self, fields: list[str]) -> None:
        need(fields, "link", "status or setting")
        if fields[-1].upper().startswith("ACTIVE"):  # a valve is, unless told otherwise
            self.notes.refused_by(BOTH, "ACTIVE in [STATUS]")
            return
        value = keyword(fields[-1], OPEN_OR_CLOSED) or not_negative(fields[-1], "status or setting")
        if len(fields) > 2:
            links = self.contents.links.between(fields[0], fields[1])
        else:
            links = [self.contents.links.find(fields[0])]
            check_can_be_set(links[0], value)
        for link in links:
            _set_status(link, value)


def check_can_be_set(link: Link, value: str | float) -> None:
    if link.kind == LinkKind.CHECK_VALVE_PIPE:
        raise Fault(f"pipe {link.id} has a check valve, so it cannot be opened or closed. Remove the line, or the CV.")
    if link.kind == LinkKind.GPV and not isinstance(value, str):
        raise Fault(f"GPV {link.id} has a curve, not a setting. Give OPEN or CLOSED.")


def _set_status(link: Link, value: str | float) -> None:
    if isinstance(value, str):
        if link.kind != LinkKind.CHECK_VALVE_PIPE:
            link.status = value
        if link.kind == LinkKind.PUMP and value == "OPEN":
            link.setting = 1.0
    elif LinkKind.PUMP <= link.kind < LinkKind.GPV:
        link.setting = value
        link.status = "CLOSED" if link.kind == LinkKind.PUMP and not value else ""


def _is_pump_curve(points: list[tuple[float, float]]) -> bool:
    """EPANET fits a power law to one point, or to three that start at zero flow, and joins any others."""
    if len(points) == 1:
        flow, head = points[0]
        points = [(0.0, 1.33334 * head), (flow, head), (2 * flow, 0.0)]
    if len(points) != 3 or points[0][0]:
        return all(after[1] < before[1] for before, after in pairwise(points))
    (_, shutoff), (flow, head), (last_flow, last_head) = points
    if min(shutoff, shutoff - head, head - last_head, flow, last_flow - flow) < 1e-6:
        return False
    return 0 < math.log((shutoff - last_head) / (shutoff - head)) <= 20 * math.log(last_flow / flow)
