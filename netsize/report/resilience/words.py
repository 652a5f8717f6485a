"""What a budget bought, for the terminal and the page. `budget` is that entry of the summary."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from netsize.report.formats.page.document import Block, Card, Facts
from netsize.report.resilience.reserve import MOST_GROWTH
from netsize.spec.design import Design
from netsize.spec.quantities import show
from netsize.spec.units import Units

_SIDES = "Least cost", "This design"


def index(value: float) -> str:
    return "n/a" if math.isnan(value) else f"{value:.3f}"


def growth(percent: float) -> str:
    return "n/a" if math.isnan(percent) else f"{percent:z.1f} %" + " or more" * (percent >= MOST_GROWTH)


def share(percent: float) -> str:
    return "n/a" if math.isnan(percent) else f"{percent:.0f} %"


def _rows(budget: Mapping[str, Any]) -> list[tuple[str, ...]]:
    figures = (
        ("Capital cost", "capital_cost", "{:,.0f}".format),
        ("Network resilience", "network_resilience", index),
        ("Demand can grow by", "demand_growth_percent", growth),
        ("Outages survived", "outages_survived_percent", share),
    )
    return [(name, shown(budget["least_cost_design"][key]), shown(budget[key])) for name, key, shown in figures]


def budget_lines(budget: Mapping[str, Any] | None) -> Iterator[str]:
    if budget and budget["amount"] >= budget["capital_cost"]:
        rows = [("", *_SIDES), *_rows(budget)]
        width = max(len(least) for _, least, _ in rows) + 3
        yield f"\nWhat the budget of {budget['amount']:,.0f} buys:"
        yield from (f"  {name:<22}{least:<{width}}{own}" for name, least, own in rows)


def budget_cards(budget: Mapping[str, Any] | None) -> Iterator[Card]:
    if budget:
        least = index(budget["least_cost_design"]["network_resilience"])
        note = f"for a budget of {budget['amount']:,.0f}; {least} at the least cost"
        yield Card("Network resilience", index(budget["network_resilience"]), note)


def explanations(figures: Mapping[str, Any], design: Design, units: Units) -> Iterator[str]:
    yield (
        "Network resilience (Prasad and Park) is the share of the spare power that reaches the customers at the "
        "busiest hour. A junction counts for less where its pipes differ in bore, since a narrow pipe cannot stand in "
        "for a wide one."
    )
    yield (
        "Demand growth is how far all demands can rise together before a customer falls below the minimum pressure, "
        "at any hour of the base case. Velocities, fires and other cases are not judged at that demand."
    )
    least = show(design.outage.min_pressure, "pressure", units) if design.outage else "the minimum pressure"
    cutting = figures["outages_cutting_off_percent"]
    if not figures["outages_tried"]:
        return
    yield (
        f"For the outages, {figures['outages_tried']:,} pipes were shut, one at a time, at the busiest hour. An outage "
        f"is survived if every customer keeps {least}."
        + f" {share(cutting)} of them cut customers off, which no size can mend."
        * (cutting > 0)
    )


def budget_blocks(budget: Mapping[str, Any] | None, design: Design, units: Units) -> Iterator[Block]:
    if budget and budget["amount"] >= budget["capital_cost"]:
        yield Facts(_rows(budget), ("", *_SIDES))
        yield from explanations(budget, design, units)
