"""The findings of a sizing with a budget."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.cases import BASE
from netsize.report.design.conditions import conditions
from netsize.report.design.findings import Findings
from netsize.report.design.violations import COLUMNS
from netsize.report.resilience.reserve import demand_growth, outages
from netsize.sizing.budgets import Purchase
from netsize.sizing.result.outcome import Outcome

_NOTABLE = 0.05  # of a budget, left unspent


def reserve(outcome: Outcome) -> dict[str, Any]:
    """Of the written file."""
    study, run = outcome.verified.study, outcome.verified.assessments[0].runs[BASE]

    def measure() -> dict[str, Any]:
        indicators, (tried, kept, cutting) = conditions(study, run).indicators, outages(study, run)
        return {
            **{name: indicators[name] for name in ("network_resilience", "resilience_index", "min_pressure_m")},
            "demand_growth_percent": demand_growth(study, run),
            "outages_survived_percent": 100 * kept / tried if tried else np.nan,
            "outages_cutting_off_percent": 100 * cutting / tried if tried else np.nan,
            "outages_tried": tried,
        }

    return study.remember("reserve", measure)


def shortfall(purchase: Purchase) -> str:
    """Empty if the budget is enough."""
    if purchase.amount >= purchase.capital:
        return ""
    places = 0 if purchase.capital - purchase.amount >= 1 else 2
    cost, amount = (f"{each:,.{places}f}" for each in (purchase.capital, purchase.amount))
    percent = f'For a percentage over that cost, write "{purchase.amount:g} %".'
    what = "capital cost" if purchase.outcome.study.design.economics else "cost"
    return f"The budget of {amount} is below the least {what} found, {cost}, so this is the design of that cost. " + (
        percent if 0 < purchase.amount <= 100 else "Raise the budget, ease a criterion, or try --effort thorough."
    )


def cautions(purchase: Purchase) -> Iterator[str]:
    left = purchase.amount - purchase.capital
    if purchase.budget.is_percent and not purchase.least_capital:
        yield "The least cost is nothing, and so is any percentage over it. Give the budget as an amount."
    elif left > 0 and not purchase.searched:
        yield (
            "Nothing was spent on resilience: the least-cost design misses a criterion that it must keep, leaves a "
            "junction without water, or has no demand or spare power to measure the index by."
        )
    elif left > _NOTABLE * purchase.amount and not purchase.outcome.interrupted:
        yield f"{left:,.0f} of the budget is not spent, as no design was found that it makes more resilient."


def with_budget(findings: Findings, purchase: Purchase) -> Findings:
    violations, summary = findings.violations, findings.summary
    if message := shortfall(purchase):
        row = "budget", "model", "base", 0, purchase.capital, purchase.amount, "", message
        violations = pd.DataFrame([row, *violations.itertuples(index=False)], columns=COLUMNS)
    own, least = reserve(purchase.outcome), reserve(purchase.least)
    budget = {"amount": purchase.amount, "capital_cost": purchase.capital, **own}
    summary = summary | {
        "met": violations.empty,
        "violations": violations.to_dict("records"),
        "warnings": [*summary["warnings"], *cautions(purchase)],
        "hydraulic_runs": purchase.outcome.study.meter.runs,
        "budget": budget | {"least_cost_design": {"capital_cost": purchase.least_capital, **least}},
        "settings": summary["settings"] | {"budget": str(purchase.budget)},
    }
    return replace(findings, violations=violations, summary=summary)
