"""The controls and rules of an opened model: reading their levels, and overriding them for a case."""

import ctypes as ct
from collections.abc import Iterator
from typing import NamedTuple

from netsize.hydraulics.toolkit import LinkValue, Project
from netsize.model.network import LinkKind, Network

_CONTROLS, _RULES = 5, 6
_NODE, _LINK = 6, 7  # what a rule's premise is about; anything else is the system
_HEAD, _GRADE, _LEVEL, _PRESSURE, _FLOW, _TIME, _CLOCK_TIME = 1, 2, 3, 4, 5, 9, 10
_IS_OPEN, _IS_CLOSED, _NO_SETTING = 1, 2, -1e10
_WHOLE, _REAL = ct.c_int, ct.c_double


class _Control(NamedTuple):
    number: int
    link: int
    setting: float
    node: int  # -1 for a time
    level: float


class _Premise(NamedTuple):
    subject: int
    element: int
    variable: int
    value: float


def _controls(project: Project) -> Iterator[_Control]:
    """The last first, so that each can be deleted."""
    for number in range(project.get_int("getcount", _CONTROLS), 0, -1):
        _, link, setting, node, level = project.get("getcontrol", (number,), _WHOLE, _WHOLE, _REAL, _WHOLE, _REAL)
        yield _Control(number, link - 1, setting, node - 1, level)


def _rules(project: Project) -> Iterator[tuple[int, list[_Premise], int, int]]:
    """Number, premises and the counts of THEN and ELSE actions of each rule, the last first."""
    for rule in range(project.get_int("getcount", _RULES), 0, -1):
        count, thens, elses, _ = project.get("getrule", (rule,), _WHOLE, _WHOLE, _WHOLE, _REAL)
        rows = (project.get("getpremise", (rule, at + 1), *[_WHOLE] * 6, _REAL) for at in range(count))
        yield rule, [_Premise(row[1], row[2] - 1, row[3], row[6]) for row in rows], thens, elses


def switching_levels(project: Project, network: Network) -> Iterator[tuple[int, float]]:
    """Each tank, as a node, with each level in metres at which a control or a rule acts."""
    metres, is_junction = network.units.length, network.is_junction
    for *_, node, level in _controls(project):
        if node >= 0 and not is_junction[node]:
            yield node, level * metres
    for _, premises, _, _ in _rules(project):
        for subject, node, variable, value in premises:
            if subject == _NODE and not is_junction[node] and variable in (_HEAD, _GRADE, _LEVEL):
                yield node, value * metres - (variable != _LEVEL) * network.elevation[node]


def keep_pressure_controls(project: Project, network: Network) -> bool:
    """Remove what acts on time or tank levels alone, and say whether a rule is left.

    What is left answers to pressures and flows, and so acts within minutes of a fire or an outage.
    """
    is_junction, left = network.is_junction, False
    for number, link, setting, node, _ in _controls(project):
        # EPANET 2.2 compares only the speeds, so a pressure control does not start a pump whose status is Closed.
        is_dead = network.link_kind[link] == LinkKind.PUMP and network.starts_closed[link]
        is_dead = is_dead and project.get_float("getlinkvalue", link + 1, LinkValue.INITIAL_SETTING) == setting
        if node < 0 or not is_junction[node] or is_dead:
            project.call("deletecontrol", number)
    for rule, premises, _, _ in _rules(project):
        timed = any(each.variable in (_TIME, _CLOCK_TIME) for each in premises)
        prompt = any(
            (each.subject == _NODE and is_junction[each.element]) or (each.subject == _LINK and each.variable == _FLOW)
            for each in premises
        )
        if timed or not prompt:
            project.call("deleterule", rule)
        else:
            left = True
    return left


def governed_by_nodes(project: Project) -> set[int]:
    """The links that a level or a pressure acts on."""
    links = {each.link for each in _controls(project) if each.node >= 0}
    for rule, premises, thens, elses in _rules(project):
        if any(each.subject == _NODE for each in premises):
            links |= {link for _, _, link in _actions(project, rule, thens, elses)}
    return links


def top_speed(project: Project, pump: int) -> float:
    """The highest speed that its own setting, its pattern, a control or a rule gives a pump."""
    pattern = int(project.get_float("getlinkvalue", pump + 1, LinkValue.SPEED_PATTERN))
    own = project.get_float("getlinkvalue", pump + 1, LinkValue.INITIAL_SETTING)
    speeds = [project.patterns()[pattern].max() if pattern else own]
    speeds += [each.setting for each in _controls(project) if each.link == pump]
    for rule, _, thens, elses in _rules(project):
        for branch, at, link in _actions(project, rule, thens, elses):
            _, status, setting = project.get(f"get{branch}action", (rule, at), _WHOLE, _WHOLE, _REAL)
            speeds += [1.0 if status == _IS_OPEN else setting] * (link == pump)
    return float(max(speeds))


def _actions(project: Project, rule: int, thens: int, elses: int) -> Iterator[tuple[str, int, int]]:
    for branch, count in (("then", thens), ("else", elses)):
        for at in range(1, count + 1):
            yield branch, at, project.get(f"get{branch}action", (rule, at), _WHOLE, _WHOLE, _REAL)[0] - 1


def override(project: Project, link: int, is_open: bool, setting: float | None = None) -> None:
    """Let no control or rule move a link from this status or setting."""
    for number, controlled, *_ in _controls(project):
        if controlled == link:
            project.call("deletecontrol", number)
    action = (-1, float(setting)) if setting is not None else (_IS_OPEN if is_open else _IS_CLOSED, _NO_SETTING)
    for rule, _, thens, elses in _rules(project):
        for branch, at, controlled in _actions(project, rule, thens, elses):
            if controlled == link:
                project.call(f"set{branch}action", rule, at, link + 1, *action)
