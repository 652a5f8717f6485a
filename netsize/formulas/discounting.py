"""Money over time."""

import math


def present_worth(rate: float, years: float) -> float:
    """What 1 at the end of each year is worth today: (1 - (1 + r)^-n) / r.

    >>> round(present_worth(0.04, 25), 3), present_worth(0.0, 25)
    (15.622, 25)
    """
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years
