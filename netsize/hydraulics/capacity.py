"""The greatest load that keeps every limit, in a few solves.

What a load takes from each limit's slack goes nearly as a power of that load. So each solve predicts, limit by limit,
where the slack runs out, and two solves give each power: a secant method on logarithms. A bracket guards it against
valves and pumps that switch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_WITHIN = 0.005  # of the answer; it is aimed at the middle of that band below the limit
_USUAL_POWER, _POWERS = 1.8, (0.7, 12.0)
_MOST_GROWTH = 8.0  # of the load, from one solve to the next
_SECANTS, _MOST_SOLVES = 6, 40
_NO_SLACK = 1e-5  # a limit that has none without a load is a yes or no, and predicts nothing


class Capacity(NamedTuple):
    load: float
    limit: int  # the index of the slack that runs out; -1 if none does


def load_at_limit(load: float, unloaded: np.ndarray, slack: np.ndarray, power: np.ndarray | float) -> np.ndarray:
    """By limit, the load that would use up its slack. Infinite where the load takes nothing from it."""
    with np.errstate(all="ignore"):
        found = load * (unloaded / (unloaded - slack)) ** (1 / power)
    return np.where((slack < unloaded) & (unloaded > _NO_SLACK) & np.isfinite(unloaded), found, np.inf)


def greatest_load(
    slack_at: Callable[[float], np.ndarray],
    unloaded: np.ndarray,
    first: float,
    low: float,
    high: float,
    least: float,
    hint: tuple[float, np.ndarray] | None = None,
) -> Capacity:
    """`low` is known to keep the limits, or is 0. Nothing above `high` is tried, nor any step below `least`.

    A negative slack is a broken limit. The answer is `low`, or a load that was solved and broke none. A `hint`
    is another load with about its slacks, NaN where unknown. It helps to aim, and decides nothing.
    """
    if not low and unloaded.min() < 0:
        return Capacity(0.0, int(unloaded.argmin()))
    load, limit, last = float(np.clip(first, max(low, least), high)), -1, hint
    for count in range(_MOST_SOLVES):
        slack, power = slack_at(load), np.full(len(unloaded), _USUAL_POWER)
        if last is not None:
            with np.errstate(all="ignore"):
                fitted = np.log((unloaded - slack) / (unloaded - last[1])) / np.log(load / last[0])
            power = np.where(np.isfinite(fitted), np.clip(fitted, *_POWERS), power)
        ends, last = load_at_limit(load, unloaded, slack, power), (load, slack)
        sure = ends if count else load_at_limit(load, unloaded, slack, _USUAL_POWER)
        if len(broken := np.flatnonzero(slack < 0)):
            high, limit = load, int(broken[sure[broken].argmin()])
        elif sure.min() <= load * (1 + _WITHIN):
            return Capacity(load, int(sure.argmin()))
        else:
            low = max(low, load)
        if high - low <= max(_WITHIN * low, least) and (limit >= 0 or load >= high):
            break
        aim = min(ends.min() * (1 - _WITHIN / 2), _MOST_GROWTH * load)
        if limit < 0:
            load = min(max(aim, low * (1 + _WITHIN / 2)), high)
        elif count < _SECANTS and low < ends.min() and aim < high:
            load = max(aim, low * (1 + _WITHIN / 2), least)
        else:
            load = (low + high) / 2
    return Capacity(low, limit)
