"""Budgets as people write them: an amount, or a percentage over the least cost."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from netsize.errors import InputError
from netsize.spec.design import Design
from netsize.spec.text import some

_MOST_BUDGETS = 50
_MULTIPLES = {"": 1.0, "k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6}
_FORM = re.compile(r"(\+?) *((?:\d+\.?\d*|\.\d+)(?:e\+?\d+)?) *(%|k|thousand|m|million|)")
_GROUPED = re.compile(r"\d{1,3}(?:([ ,_'])\d{3})(?:\1\d{3})*(?:\.\d+)?")
_EXAMPLE = 'an amount in the catalog\'s currency, such as 2790000, or a percentage over the least cost, such as "+10 %"'


@dataclass(frozen=True)
class Money:
    value: float
    is_percent: bool  # over the least cost

    def amount(self, least_cost: float) -> float:
        return least_cost * (1 + self.value / 100) if self.is_percent else self.value

    def __str__(self) -> str:
        return f"+{self.value:g} %" if self.is_percent else f"{self.value:,.0f}"


def read_budget(given: Any) -> Money:
    if isinstance(given, Real) and not isinstance(given, bool):
        value, is_percent = float(given), False
    else:
        text = " ".join(str(given).lower().split())
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        # "+50000" might mean that much over the least cost.
        if not (found := _FORM.fullmatch(text)) or (found[1] and found[3] != "%"):
            raise InputError(f'The budget "{given}" cannot be read. Give {_EXAMPLE}. Use a point for decimals.')
        value, is_percent = float(found[2]) * _MULTIPLES.get(found[3], 1.0), found[3] == "%"
    if not 0 <= value < math.inf:
        raise InputError(f'The budget "{given}" is no sum of money. Give {_EXAMPLE}.')
    return Money(value, is_percent)


def read_budgets(given: str | float | Iterable[str | float]) -> list[Money]:
    items: list[Any] = list(given) if isinstance(given, Iterable) else [given]
    if isinstance(given, str):
        items = [text.strip() for text in given.split(";" if ";" in given else ",") if text.strip()]
        # "2,790,000", "2,5 %" and "5,10 %" could each mean two things.
        if ";" not in given and re.search(r"(?<![\d.])\d{1,3},\d", given):
            raise InputError(
                f'In the budgets "{given}", a comma could mean two things. Give each percentage its sign, as in '
                '"5 %,10 %", and write amounts without commas, or part the budgets with semicolons.'
            )
    budgets = list(dict.fromkeys(map(read_budget, items)))
    if not 1 <= len(budgets) <= _MOST_BUDGETS:
        raise InputError(f'A sweep takes 1 to {_MOST_BUDGETS} budgets, such as "0 %,5 %,10 %,20 %".')
    return budgets


def require_prices(budgets: Sequence[Money], design: Design) -> None:
    """A percentage needs only costs that rank designs; an amount needs a currency."""
    used = (design.catalogs[at] for at in sorted(set(design.catalog_of[design.sized].tolist())))
    unpriced = dict.fromkeys(catalog.name for catalog in used if not catalog.priced)
    if unpriced and (amounts := [each for each in budgets if not each.is_percent]):
        raise InputError(
            f"A budget of {amounts[0]} needs prices, and there are none in {some(unpriced)}. Give a catalog with a "
            'cost_per_m column, or give the budget as a percentage over the least cost, such as "+10 %".'
        )
