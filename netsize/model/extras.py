"""The sections that do not move water: map, tags, energy, water quality and report.

A wrong line here does not refuse the model. It is left out, with a note that EPANET stumbles on it.
"""

from collections.abc import Callable

from netsize.model.contents import Contents, Link, Node, Row
from netsize.model.fields import choice, keyword, need, not_negative, number, positive, words
from netsize.model.network import LinkKind, NodeKind
from netsize.model.notes import V22, V23, Fault
from netsize.model.sections import Reader, Sections

_SOURCE_TYPES = words("CONCEN", "MASS", "SETPOINT", "FLOWPACED")
_REACTIONS = words("ORDER", "GLOB|AL", "LIMIT|ING POTENTIAL", "ROUG|HNESS CORRELATION", "BULK", "WALL", "TANK")
_REPORT_SWITCHES = words("STATUS", "SUMM|ARY", "ENER|GY")


def read_map(sections: Sections, contents: Contents) -> None:
    notes = sections.notes

    def read_point(fields: list[str], is_vertex: bool) -> None:
        element = (contents.links.by_id if is_vertex else contents.nodes.by_id).get(fields[0])
        if element is None or element.line > notes.line:
            notes.refused_by((V22,), "a map point of an element that is not defined above it")
        try:
            point = number(fields[1], "x"), number(fields[2], "y")
        except (Fault, IndexError):
            notes.refused_by((V22,), "a map point that is not two plain numbers, which netsize leaves out")
            return
        if isinstance(element, Node):
            element.place = point
        elif element:
            contents.vertices.setdefault(element, []).append(point)

    def read_tag(fields: list[str]) -> None:
        ids = {"NODE": contents.nodes.by_id, "LINK": contents.links.by_id}.get(fields[0][:4].upper())
        element = ids.get(fields[1]) if isinstance(ids, dict) and len(fields) > 2 else None
        if element:
            element.tag = fields[2]
        else:
            notes.refused_by((V23,), "a tag of no element")

    sections.read(
        {
            "COORDINATES": lambda fields: read_point(fields, False),
            "VERTICES": lambda fields: read_point(fields, True),
            "TAGS": read_tag,
        }
    )


def read_extras(sections: Sections, contents: Contents) -> None:
    def into(rows: list[Row], parse: Callable[[Contents, list[str]], list[Row]]) -> Reader:
        return lambda fields: rows.extend(parse(contents, fields))

    parsers = {
        "QUALITY": _initial_quality,
        "SOURCES": _source,
        "REACTIONS": _reaction,
        "MIXING": _mixing,
        "REPORT": _report,
        "BACKDROP": _backdrop,
    }
    readers = {name: into(contents.extras.setdefault(name, []), parse) for name, parse in parsers.items()}
    sections.read(readers | {"ENERGY": into(contents.energy, _energy)}, needed=False)
    contents.extras["LABELS"] = [(line,) for line in sections.lines("LABELS")]


def own_reactions(contents: Contents) -> dict[Link, dict[str, float]]:
    """The BULK and WALL coefficients of the pipes that do not take the global ones."""
    found: dict[Link, dict[str, float]] = {}
    for row in contents.extras["REACTIONS"]:
        match row:
            case (str(kind), Link() as pipe, float(value)):
                found.setdefault(pipe, {})[kind] = value
    return found


def _energy(contents: Contents, fields: list[str]) -> list[Row]:
    need(fields, "GLOBAL or PUMP", "keyword", "value")
    scope, value = choice(fields[0], words("GLOB|AL", "PUMP", "DEMAN|D CHARGE"), "an energy keyword"), fields[-1]
    if scope == "DEMAND CHARGE":
        return [(scope, not_negative(fields[2], "charge"))]
    start: Row = (scope,)
    if scope == "PUMP":
        start = (scope, pump := contents.links.find(fields[1]))
        if pump.kind != LinkKind.PUMP:
            raise Fault("not a pump")
    name = choice(fields[-2], words("PRICE", "PATT|ERN", "EFFI|CIENCY"), "an energy keyword")
    if name == "PATTERN":
        return [(*start, name, contents.patterns.find(value))]
    if name == "PRICE" or scope == "GLOBAL":
        return [(*start, name, (not_negative if name == "PRICE" else positive)(value, name))]
    curve = contents.curves.find(value)
    curve.use = curve.use or "flow"
    return [(*start, name, curve)]


def _initial_quality(contents: Contents, fields: list[str]) -> list[Row]:
    if len(fields) < 2:
        return []
    nodes = contents.nodes.between(*fields[:2]) if len(fields) > 2 else [contents.nodes.find(fields[0])]
    value = not_negative(fields[:3][-1], "quality")
    return [(node, value) for node in nodes]


def _source(contents: Contents, fields: list[str]) -> list[Row]:
    need(fields, "node", "strength")
    kind = keyword(fields[1], _SOURCE_TYPES)
    rest = fields[2:] if kind else fields[1:]  # EPANET 1 had no type
    need(rest, "strength")
    patterns = [contents.patterns.find(name) for name in rest[1:2] if name != "*"]
    return [(contents.nodes.find(fields[0]), kind or "CONCEN", number(rest[0], "strength"), *patterns)]


def _reaction(contents: Contents, fields: list[str]) -> list[Row]:
    if len(fields) < 3:
        return []
    name, value = choice(fields[0], _REACTIONS, "a reaction keyword"), number(fields[-1], "coefficient")
    if name in ("ORDER", "GLOBAL"):
        return [(name, choice(fields[1], words("BULK", "WALL", "TANK"), "a kind of reaction"), value)]
    if " " in name:
        return [(name, value)]
    table = contents.nodes if name == "TANK" else contents.links
    found = table.between(*fields[1:3]) if len(fields) > 3 else [table.by_id.get(fields[1])]
    return [(name, element, value) for element in found if isinstance(element, Node | Link) and _reacts(element)]


def _reacts(element: Node | Link) -> bool:
    return element.kind == NodeKind.TANK if isinstance(element, Node) else element.kind <= LinkKind.PIPE


def _mixing(contents: Contents, fields: list[str]) -> list[Row]:
    if len(fields) < 2 or (tank := contents.nodes.find(fields[0])).kind != NodeKind.TANK:
        return []
    model = choice(fields[1], words("MIXED", "2COMP", "FIFO", "LIFO"), "a mixing model")
    fraction = number(fields[2], "fraction") if model == "2COMP" and len(fields) == 3 else 0.0
    return [(tank, model, fraction or 1.0)]


def _report(_: Contents, fields: list[str]) -> list[Row]:
    """Only the switches: the choice of elements and variables shapes a text report that WNTR does not read."""
    if name := keyword(fields[0], _REPORT_SWITCHES):
        value = keyword(fields[-1], words("YES", "NO", "FULL") if name == "STATUS" else words("YES", "NO"))
    elif name := keyword(fields[0], words("NODE|S", "LINK|S")):
        value = keyword(fields[-1], words("ALL", "NONE"))
    return [(name, value)] if name and value else []


def _backdrop(_: Contents, fields: list[str]) -> list[Row]:
    name = keyword(fields[0], words("DIM|ENSIONS", "OFF|SET", "UNIT|S"))
    if name == "UNITS":
        return [(name, keyword(fields[-1], words("FEET", "METERS", "DEGREES")) or "NONE")]
    return [(name, *fields[1:5])] if name else []
