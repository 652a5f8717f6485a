"""What an .inp file says, in its own units and with every reference resolved. The readers fill it in."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from netsize.model.fields import leading_integer
from netsize.model.limits import MAX_ID_BYTES, MAX_LINES
from netsize.model.network import LinkKind, NodeKind
from netsize.model.notes import BOTH, Fault, Notes
from netsize.model.options import Options


@dataclass(slots=True, eq=False)
class Element:
    id: str  # raw
    line: int
    index: int = 0
    label: str = ""  # its id in the copy being written

    def __str__(self) -> str:
        return self.label


@dataclass(slots=True, eq=False)
class Pattern(Element):
    factors: list[float] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Curve(Element):
    points: list[tuple[float, float]] = field(default_factory=list)
    use: str = ""  # "flow" or "level": what its x is


class Demand(NamedTuple):
    base: float
    pattern: Pattern | None
    category: str = ""


class Tank(NamedTuple):
    level: float
    lowest: float
    highest: float
    diameter: float
    dead_volume: float
    curve: Curve | None
    overflows: bool


@dataclass(slots=True, eq=False)
class Node(Element):
    kind: NodeKind = NodeKind.JUNCTION
    elevation: float = 0.0
    demands: tuple[Demand, ...] = ()
    emitter: float = 0.0
    pattern: Pattern | None = None  # of a reservoir's head
    tank: Tank | None = None  # with a diameter of 0, EPANET takes it for a reservoir
    place: tuple[float, float] | None = None
    tag: str = ""

    @property
    def head(self) -> float:
        """Of a reservoir or tank, at the start."""
        return self.elevation + (self.tank.level if self.tank else 0.0)


@dataclass(slots=True, eq=False)
class Link(Element):
    kind: LinkKind = LinkKind.PIPE
    start: Node = field(init=False)
    end: Node = field(init=False)
    length: float = 0.0
    diameter: float = 0.0
    roughness: float = 0.0
    minor_loss: float = 0.0
    status: str = ""  # "OPEN" or "CLOSED" where that is fixed at the start
    setting: float = 0.0  # of a valve; a pump's speed
    own_speed: float = 0.0  # a pump's under [PUMPS], which [STATUS] may override
    power: float = 0.0
    curve: Curve | None = None
    pattern: Pattern | None = None  # of a pump's speed
    tag: str = ""


class Action(NamedTuple):
    link: Link
    value: str | float  # a status or a setting


class Condition(NamedTuple):
    subject: Node | Link | None  # None is the system
    variable: str
    relation: str
    value: str | float  # a status, a number, or for TIME and CLOCKTIME whole seconds
    joint: str = "IF"


class Control(NamedTuple):
    action: Action
    condition: Condition
    line: int


@dataclass(slots=True, eq=False)
class Rule(Element):
    conditions: list[Condition] = field(default_factory=list)
    then: list[Action] = field(default_factory=list)
    otherwise: list[Action] = field(default_factory=list)
    priority: float = 0.0


E = TypeVar("E", bound=Element)
Row = tuple[str | float | Element, ...]


class Table(Generic[E]):
    """The elements that share one set of ids, in the order of the file."""

    def __init__(self, noun: str, notes: Notes, defined_first: bool = False) -> None:
        self.noun, self.notes, self.defined_first = noun, notes, defined_first
        self.by_id: dict[str, E] = {}
        self._sorted_ids: dict[Callable[[str], Any], list[str]] = {}
        self._ranged = 0

    def __iter__(self) -> Iterator[E]:
        return iter(self.by_id.values())

    def __len__(self) -> int:
        return len(self.by_id)

    def add(self, element: E) -> E:
        name = element.id
        if name in self.by_id:
            raise Fault(f"line {self.by_id[name].line} already has a {self.noun} of this id. Rename or remove one.")
        element.index = len(self.by_id)
        self.by_id[name] = element
        if not 0 < len(name) <= MAX_ID_BYTES:
            raise Fault(f"the id has {len(name)} bytes. Give it 1 to {MAX_ID_BYTES}, as EPANET requires.")
        if " " in name:
            text = "EPANET garbles some lines that have a quoted id with a space, and may do so in the sized model too."
            self.notes.warn(text, element.line)
        return element

    def find(self, name: str) -> E:
        element = self.by_id.get(name)
        if element is None:
            raise Fault(f"{self.noun} {name} is not defined. Define it, or correct the id (letter case counts).")
        if self.defined_first and element.line > self.notes.line:
            self.notes.refused_by(BOTH, f"a {self.noun} used above its definition")
        return element

    def between(self, first: str, last: str) -> list[E]:
        """A range of ids: by number if both ends start with one, else by alphabet. The table must be complete."""
        key: Callable[[str], Any] = leading_integer if min(map(leading_integer, (first, last))) > 0 else str
        if key not in self._sorted_ids:
            self._sorted_ids[key] = sorted(self.by_id, key=key)
        ids = self._sorted_ids[key]
        found = range(bisect_left(ids, key(first), key=key), bisect_right(ids, key(last), key=key))
        self._ranged += len(found)
        if self._ranged > MAX_LINES:
            raise Fault(f"ranges of ids cover more than the limit of {MAX_LINES:,} elements. Remove repeated ones.")
        return [self.by_id[ids[at]] for at in found]


class Contents:
    def __init__(self, notes: Notes) -> None:
        self.title: list[str] = []
        self.options = Options()
        self.patterns = Table[Pattern]("pattern", notes)
        self.curves = Table[Curve]("curve", notes)
        self.nodes = Table[Node]("node", notes, defined_first=True)
        self.links = Table[Link]("link", notes, defined_first=True)
        self.controls: list[Control] = []
        self.rules: list[Rule] = []
        self.vertices: dict[Link, list[tuple[float, float]]] = {}
        self.energy: list[Row] = []
        self.extras: dict[str, list[Row]] = {}  # by section: what only WNTR's model needs

    def actions(self) -> Iterator[Action]:
        yield from (control.action for control in self.controls)
        for rule in self.rules:
            yield from rule.then + rule.otherwise

    def conditions(self) -> Iterator[Condition]:
        yield from (control.condition for control in self.controls)
        for rule in self.rules:
            yield from rule.conditions
