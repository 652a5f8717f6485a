"""[CONTROLS] and [RULES]."""

from netsize.model.contents import Action, Condition, Contents, Control, Link, Node, Rule
from netsize.model.fields import choice, hours, keyword, need, not_negative, number, words
from netsize.model.links import OPEN_OR_CLOSED, check_can_be_set
from netsize.model.network import LinkKind, NodeKind
from netsize.model.notes import BOTH, V22, Fault, Notes
from netsize.model.sections import Sections

CLOCKS = words("TIME", "CLOCKTIME")
_STATUSES = OPEN_OR_CLOSED | words("ACTIVE")
_CLAUSES = words("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIO|RITY", "DISABLED")
_FOLLOWS = {"IF": ["RULE"], "OR": ["IF"], "THEN": ["IF"], "ELSE": ["THEN"], "AND": ["IF", "THEN", "ELSE"]}
_NODES = words("JUNC|TION", "RESER|VOIR", "TANK", "NODE")
_OBJECTS = _NODES | words("PIPE", "PUMP", "VALVE", "LINK", "SYST|EM")
_JUNCTION_VARIABLES = words("DEMA|ND", "HEAD", "LEVEL", "PRES|SURE") | {"GRADE": "HEAD"}
_TANK_VARIABLES = _JUNCTION_VARIABLES | words("FILL|TIME", "DRAI|NTIME")
_LINK_VARIABLES = words("FLOW", "STATUS", "SETT|ING")
_RELATIONS = words("=", "<>", "<=", ">=", "<", ">") | {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"}


def read_controls(sections: Sections, contents: Contents) -> None:
    notes = sections.notes
    sections.read({"CONTROLS": lambda fields: _read_control(contents, notes, fields)})
    reader = _RuleReader(contents, notes)
    sections.read({"RULES": reader.read})
    contents.rules = [rule for rule in reader.rules if rule.then]


def _action(link: Link, value: str | float) -> Action:
    check_can_be_set(link, value)
    if link.kind == LinkKind.PIPE and not isinstance(value, str):
        value = "OPEN" if value else "CLOSED"
    return Action(link, value)


def _read_control(contents: Contents, notes: Notes, fields: list[str]) -> None:
    """EPANET goes by position, and does not read the words LINK, AT, IF and NODE."""
    if fields[-1].upper().startswith("DISABLED"):
        notes.refused_by((V22,), "a DISABLED control")
        if len(fields) > 8 and (node := contents.nodes.by_id.get(fields[5])) and node.kind == NodeKind.JUNCTION:
            text = (
                "netsize leaves out this DISABLED control, but EPANET 2.3.5 still obeys one on a junction's pressure."
            )
            notes.warn(text + " Delete the line.", notes.line)
        return
    need(fields, "LINK", "id", "status or setting", "AT or IF", "TIME, CLOCKTIME or NODE", "time or id")
    link = contents.links.find(fields[1])
    read_setting = number if link.kind > LinkKind.PUMP else not_negative
    action = _action(link, keyword(fields[2], OPEN_OR_CLOSED) or read_setting(fields[2], "status or setting"))
    if clock := keyword(fields[4], CLOCKS):
        if len(fields) > 7:
            notes.differs("a timer control with extra words, which 2.2 sets to time 0", notes.line)
        seconds = 0 if len(fields) > 7 and notes.version == V22 else int(3600 * hours(notes, *fields[5:7]))
        condition = Condition(None, clock, "=", seconds % 86400 if clock == "CLOCKTIME" else seconds)
    else:
        need(fields, "LINK", "id", "status or setting", "IF", "NODE", "id", "ABOVE or BELOW", "value")
        node = contents.nodes.find(fields[5])
        variable = "PRESSURE" if node.kind == NodeKind.JUNCTION else "LEVEL"
        relation = choice(fields[6], words("ABOVE", "BELOW"), "a control's relation")
        condition = Condition(node, variable, relation, number(fields[7], variable.lower()))
    contents.controls.append(Control(action, condition, notes.line))


class _RuleReader:
    def __init__(self, contents: Contents, notes: Notes) -> None:
        self.contents, self.notes = contents, notes
        self.rules: list[Rule] = []
        self.part = ""  # the last of RULE, IF, THEN, ELSE and PRIORITY

    def read(self, fields: list[str]) -> None:
        clause = choice(fields[0], _CLAUSES, "the start of a rule's clause")
        if clause == "RULE":
            self.rules.append(Rule("_".join(fields[1:]), self.notes.line))
            self.part = clause
            if len(fields) != 2:
                self.notes.refused_by(BOTH, "a rule whose name is not one word")
            return
        if self.part not in _FOLLOWS.get(clause, ["THEN", "ELSE", "PRIORITY"]):
            raise Fault(f"{clause} is out of place. The order is RULE, IF, AND or OR, THEN, ELSE, PRIORITY.")
        rule = self.rules[-1]
        if clause not in ("AND", "OR"):
            self.part = clause
        if clause == "DISABLED":
            self.notes.refused_by((V22,), "a DISABLED rule")
            self.rules.pop()
        elif clause == "PRIORITY":
            need(fields, "PRIORITY", "value")
            rule.priority = number(fields[1], "priority")
        elif self.part == "IF":
            rule.conditions.append(self._condition(clause, fields))
        else:
            (rule.then if self.part == "THEN" else rule.otherwise).append(self._action(fields))

    def _condition(self, joint: str, fields: list[str]) -> Condition:
        if len(fields) not in (5, 6):
            raise Fault("a condition reads like IF TANK T1 LEVEL ABOVE 3, or IF SYSTEM TIME >= 8. Correct it.")
        kind = choice(fields[1], _OBJECTS, "an object of a rule")
        subject: Node | Link | None
        if kind == "SYSTEM":
            subject, variables, rest = None, CLOCKS | words("DEMA|ND"), fields[2:]
        elif kind in _NODES.values():
            subject, rest = self.contents.nodes.find(fields[2]), fields[3:]
            variables = _JUNCTION_VARIABLES if subject.kind == NodeKind.JUNCTION else _TANK_VARIABLES
        else:
            subject, variables, rest = self.contents.links.find(fields[2]), _LINK_VARIABLES, fields[3:]
        variable = choice(rest[0], variables, f"a property of this {kind.lower()}")
        relation = choice(rest[1], _RELATIONS, "a relation")
        value: str | float
        if variable in CLOCKS:
            value = int(hours(self.notes, *rest[2:]) * 3600)
        elif isinstance(subject, Link) and (status := keyword(rest[-1], _STATUSES)):
            variable, value = "STATUS", status
        else:
            value = number(rest[-1], "value")
        return Condition(subject, variable, relation, value, joint)

    def _action(self, fields: list[str]) -> Action:
        """The value alone tells a status from a setting."""
        if len(fields) != 6:
            raise Fault("an action reads like THEN PUMP P1 STATUS IS OPEN. Correct it.")
        link = self.contents.links.find(fields[2])
        return _action(link, keyword(fields[5], _STATUSES) or not_negative(fields[5], "status or setting"))
