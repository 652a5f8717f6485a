"""One field of a line, read as EPANET reads it: a keyword, a number or a time."""

import re
from collections.abc import Mapping
from typing import TypeVar

from netsize.model.limits import MAX_NUMBER, MAX_SECONDS
from netsize.model.notes import BOTH, Fault, Notes

T = TypeVar("T")

DECIMAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
_HOURS_IN = {"SEC": (1, 3600), "MIN": (1, 60), "HOU": (1, 1), "DAY": (24, 1)}


def keyword(field: str, meanings: Mapping[str, T]) -> T | None:
    """EPANET knows a keyword by its first letters, in either case, whatever follows them."""
    field = field.upper()
    for start, meaning in meanings.items():
        if field.startswith(start):
            return meaning
    return None


def choice(field: str, meanings: Mapping[str, T], what: str) -> T:
    meaning = keyword(field, meanings)
    if meaning is None:
        known = ", ".join(dict.fromkeys(str(getattr(each, "name", each)) for each in meanings.values()))
        raise Fault(f"'{field}' is not {what}. Use one of {known}.")
    return meaning


def words(*names: str) -> dict[str, str]:
    """Keywords from names in which a bar marks how much EPANET needs: 'DURA|TION'."""
    return {name.partition("|")[0]: name.replace("|", "") for name in names}


def need(fields: list[str], *names: str) -> None:
    if len(fields) < len(names):
        raise Fault(f"the line has no {', '.join(names[len(fields) :])}. Give: {', '.join(names)}.")


def number(field: str, what: str) -> float:
    try:
        value = float(field)
    except ValueError:
        value = _number_before_symbol(field, what)
    if -MAX_NUMBER < value < MAX_NUMBER and "_" not in field:
        return value
    raise Fault(f"the {what} '{field}' is not a usable number. Give its real value.")


def _number_before_symbol(field: str, what: str) -> float:
    start = DECIMAL.match(field)
    rest = field[start.end() :] if start else field
    if start and not rest[:1].isascii() and not re.search(r"\d", rest):
        return float(start[0])  # EPANET stops at a byte above 127, such as a no-break space
    if re.fullmatch(r"[-+]?[\d.]*,[\d.,]+([eE][-+]?\d+)?", field):
        raise Fault(f"the {what} '{field}' has a comma. Write a decimal point, and no thousands separator.")
    if not field.isascii():
        raise Fault(f"the {what} '{field}' has a character that EPANET misreads. Retype it with plain digits and '-'.")
    raise Fault(f"the {what} '{field}' is not a number. Correct it, or look for a missing field or a space in an id.")


def positive(field: str, what: str) -> float:
    value = number(field, what)
    if value <= 0:
        raise Fault(f"the {what} is {field}. Give a value above zero.")
    return value


def not_negative(field: str, what: str) -> float:
    value = number(field, what)
    if value < 0:
        raise Fault(f"the {what} is {field}. Give zero or more.")
    return value


def leading_integer(field: str) -> int:
    """As C's atol: 0 where there is none."""
    start = re.match(r"[-+]?\d{1,18}", field)
    return int(start[0]) if start else 0


def hours(notes: Notes, field: str, unit: str = "") -> float:
    """Decimal hours or h:mm:ss, with AM or PM; or a number with a unit. The arithmetic is EPANET's, to the bit."""
    parts = [not_negative(part, "time") for part in field.split(":") if part]
    value = sum(part / per_hour for part, per_hour in zip(parts[:2], (1, 60), strict=False))
    value += parts[2] / 3600 if len(parts) > 2 else 0
    if len(parts) == 1 and (ratio := keyword(unit, _HOURS_IN)):
        value = value * ratio[0] / ratio[1]
    elif (noon := keyword(unit, {"AM": 0, "PM": 12})) is not None and value < 13:
        value = value + (noon - 12 if value >= 12 else noon)
    elif noon and 13 <= value < 24:
        notes.refused_by(BOTH, f"the time {field} {unit}, which netsize reads without the PM")
    elif unit or not 0 < len(parts) < 4:
        time = f"{field} {unit}".strip()
        raise Fault(f"'{time}' is not a time. Write it like 13:30, 1:30 PM, or 90 with SEC, MIN, HOURS or DAYS.")
    if value * 3600 > MAX_SECONDS:
        raise Fault(f"the time {field} is beyond the limit of {MAX_SECONDS // 86400:,} days. Check its unit.")
    return value
