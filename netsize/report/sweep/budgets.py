"""What each budget buys, as a table, in words and on a page."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsize.model.file import ModelFile
from netsize.report.design.page.sections import describe
from netsize.report.design.text import setting_rows
from netsize.report.formats.maps.layers import BLUE, RED
from netsize.report.formats.page.charts import Axis, chart, line, points
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, Widget, table
from netsize.report.formats.plain_table import table_lines
from netsize.report.resilience.words import explanations, growth, index, share
from netsize.spec.design import Design

_FIGURES = (
    "network_resilience demand_growth_percent outages_survived_percent resilience_index min_pressure_m "
    "outages_cutting_off_percent outages_tried"
)
_SHOWN = "budget met cost over_least_cost_percent network_resilience demand_growth_percent outages_survived_percent"


def budget_table(summaries: Sequence[dict[str, Any]], files: Sequence[str]) -> pd.DataFrame:
    rows = []
    for summary, file in zip(summaries, files, strict=True):
        budget, faults = summary["budget"], summary["violations"]
        cost, least = budget["capital_cost"], budget["least_cost_design"]["capital_cost"]
        rows.append(
            {
                "budget": budget["amount"],
                "met": summary["met"],
                "cost": cost,
                "over_least_cost_percent": 100 * (cost / least - 1) if least else np.nan,
                **{name: budget[name] for name in _FIGURES.split()},
                **{name: summary[name] for name in ("whole_life_cost",) if name in summary},
                "file": file,
                "violations": len(faults),
                "first_violation": faults[0]["message"] if faults else "",
            }
        )
    return pd.DataFrame(rows)


def _verdict(budgets: pd.DataFrame) -> str:
    met = budgets["met"]
    return "every criterion is met at every budget" if met.all() else f"{met.sum()} of {len(met)} budgets met"


def _faults(budgets: pd.DataFrame) -> list[str]:
    return [
        f"At {row.budget:,.0f}: {row.first_violation}"
        + f" Unmet criteria in all: {row.violations:,}." * (row.violations > 1)
        for row in budgets[~budgets["met"]].itertuples()
    ]


def budget_lines(budgets: pd.DataFrame, summary: dict[str, Any]) -> Iterator[str]:
    yield f"{summary['model']}: {_verdict(budgets)}\n"
    headings = "Budget", "Met", "Cost", "Over least", "Network resilience", "Demand growth", "Outages survived"
    rows = (
        (
            row.budget,
            "yes" if row.met else "no",
            row.cost,
            growth(row.over_least_cost_percent).removesuffix(" or more"),
            index(row.network_resilience),
            growth(row.demand_growth_percent),
            share(row.outages_survived_percent),
        )
        for row in budgets.itertuples()
    )
    yield from table_lines(headings, rows)
    yield ""
    yield from (f"Not met: {fault}" for fault in _faults(budgets))
    yield from (f"Warning: {warning}" for warning in summary["warnings"])


def budget_page(source: ModelFile, budgets: pd.DataFrame, design: Design, summary: dict[str, Any]) -> Page:
    units, met = source.network.units, budgets["met"].to_numpy()
    cost = "Cost (indicative)" if summary["cost_is_indicative"] else "Cost"

    def curve(title: str, name: str, up: Axis, half: bool = True) -> Widget:
        x, y = budgets["cost"].to_numpy(), budgets[name].to_numpy(dtype=float)
        series = [line("Met", x[met], y[met], BLUE, symbol="circle")] * bool(met.any())
        series += [points("Not met", x[~met], y[~met], RED, "cross")] * (not met.all())
        return chart(title, series, Axis(cost), up, half=half, height=300)

    rows = budgets[met].to_dict("records")
    cards = [
        Card(
            f"Network resilience for {row['cost']:,.0f}",
            index(row["network_resilience"]),
            f"demand can grow by {growth(row['demand_growth_percent'])}; "
            f"{share(row['outages_survived_percent'])} of outages survived",
        )
        for row in rows[:1] + rows[1:][-1:]
    ]
    blocks: list[Block] = [
        curve("Network resilience", "network_resilience", Axis(), half=False),
        curve("Growth in demand that the design can take", "demand_growth_percent", Axis("%", zero=True)),
        curve("Single outages that keep the pressure", "outages_survived_percent", Axis("%", zero=True)),
        table(budgets, units, [*_SHOWN.split(), *budgets.filter(["whole_life_cost", "min_pressure_m", "file"])]),
        "Each design is the most resilient that was found for its budget, starting from the one before. Its file is in "
        "this folder. The search raises the index alone, so growth and outages need not rise at every step.",
        *explanations(budgets.to_dict("records")[-1], design, units),
    ]
    if design.economics:
        blocks.append(
            "Cost is the capital cost of pipes, pumps and raised sources, and the least cost is that of the design "
            "with the least whole-life cost. A budget below it is met by using more energy, so its design may have "
            "more head, and a higher index, than the next."
        )
    least = Card("Least " + cost.lower(), f"{summary['least_cost']:,.0f}")
    sections = [Section("What each budget buys", blocks), Section("Settings", [Facts(setting_rows(design.readings))])]
    heading = "Budget sweep", source.name, describe(source), _verdict(budgets).capitalize(), met.all()
    return Page(*heading, [least, *cards], _faults(budgets), summary["warnings"], sections)
