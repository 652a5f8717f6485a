"""Unmet criteria as a table, each with its cause and a remedy."""

from collections.abc import Iterable, Sequence

import pandas as pd

from netsize.hydraulics import criteria as rules
from netsize.hydraulics.criteria import Criterion, Gauge
from netsize.hydraulics.study import CUT_OFF_PRESSURE, Assessment, Study
from netsize.spec.quantities import clock, digits, show
from netsize.spec.units import Units

COLUMNS = ["criterion", "element", "case", "time_s", "value", "limit", "unit", "message"]
_SI_UNITS = {
    "pressure": "m",
    "length": "m",
    "velocity": "m/s",
    "slope": "m/m",
    "flow": "m3/s",
    "energy": "kWh",
    "count": "",
}
_STORAGE = "Check the pumps, controls and storage, or raise tank_drop."
_PUMPS = "Keep the pumping mains as they are, or raise pump_margin."
_REMEDIES = {
    rules.MIN_PRESSURE: "Raise the source, add a booster, or give the junction its own limit in node_limits.",
    rules.MAX_PRESSURE: "Add a pressure-reducing valve, or give the junction its own limit in node_limits.",
    rules.MAX_VELOCITY: "Offer larger sizes, limit the flow with a valve, keep this pipe, or raise max_velocity.",
    rules.MAX_SLOPE: "Offer larger sizes, limit the flow with a valve, keep this pipe, or raise max_slope.",
    rules.TANK_LOW: _STORAGE,
    rules.TANK_REFILL: _STORAGE,
    rules.TANK_END: _STORAGE,
    rules.TANK_EMPTY: "EPANET goes on drawing water that is not there. Add supply or storage, or shorten the run.",
    rules.PUMP_ENERGY: _PUMPS,
    rules.PUMP_FLOW: _PUMPS,
    rules.PUMP_HEAD: _PUMPS,
    rules.BALANCE: "Results at those steps cannot be trusted. Look for valves or pumps that work against each other.",
}


def _shown(value: float, other: float, criterion: Criterion, units: Units) -> str:
    """With enough digits to tell it from the other."""
    if criterion.quantity in ("energy", "count"):
        return f"{digits(value, other)} {_SI_UNITS[criterion.quantity]}"
    return show(value, criterion.quantity, units, other)


def _name(study: Study, criterion: Criterion, element: int) -> str:
    network = study.network
    if criterion.element == "junction":
        return network.node_ids[element]
    if criterion.element == "tank":
        return network.node_ids[network.tanks[element]]
    return network.link_ids[element] if criterion.element == "pipe" else criterion.element


def _worst_only(study: Study, assessment: Assessment, breach: Gauge) -> Gauge:
    """A fire or an outage can fail a whole district. List its worst element, and those that it is worst for."""
    if study.cases[breach.case].whole_run or breach.criterion == rules.BALANCE:
        return breach
    worst = assessment.margin if breach.criterion.element == "junction" else assessment.flow
    return breach.take((worst.case[breach.elements] == breach.case) | (breach.excess == breach.excess.max()))


def violation_table(
    study: Study, assessments: Iterable[Assessment], out_of_reach: Sequence[Gauge] | None
) -> pd.DataFrame:
    """A row for each criterion, element and case, at the worse accuracy.

    `out_of_reach` is None if nothing was sized.
    """
    units = study.network.units
    found: dict[tuple[Criterion, int, int], tuple[float, float, float, int]] = {}
    most = {
        (each.case, at): value
        for each in out_of_reach or ()
        for at, value in zip(each.elements, each.values, strict=True)
    }
    for assessment in assessments:
        for whole in assessment.breaches:
            breach = _worst_only(study, assessment, whole)
            arrays = breach.elements, breach.excess, breach.values, breach.limits, breach.steps
            for element, excess, value, limit, step in zip(*(array.tolist() for array in arrays), strict=True):
                key = breach.criterion, breach.case, element
                if key not in found or excess > found[key][0]:
                    found[key] = excess, value, limit, assessment.moment(breach.case, step).time
    rows = []
    for (criterion, case, element), (_, value, limit, time) in sorted(
        found.items(), key=lambda item: (item[0][1], item[0][0].name, -item[1][0])
    ):
        name, case_name = _name(study, criterion, element), study.cases[case].name
        subject = f"The {name}" if criterion.element == name else f"{criterion.element.capitalize()} {name}"
        when = f"{case_name}, {clock(time)}" if time or study.network.duration else case_name
        bound = f"{'at most' if criterion.is_upper else 'at least'} {_shown(limit, value, criterion, units)}"
        fault = f"{subject}: {criterion.words} {_shown(value, limit, criterion, units)} ({when}); needs {bound}."
        advice = _REMEDIES[criterion]
        if criterion == rules.MIN_PRESSURE and value < CUT_OFF_PRESSURE:
            fault = f"{subject} is cut off from every source ({when})."
            advice = "Look for closed links, empty tanks and placeholder diameters on the way to it."
        elif criterion == rules.BALANCE:
            fault = f"EPANET cannot balance the model in {value:,.0f} step{'s' * (value > 1)} ({when})."
        elif out_of_reach is None:
            advice = "" if criterion.element in ("junction", "pipe") else advice
        elif criterion == rules.MIN_PRESSURE and (case, element) in most:
            best = _shown(max(most[case, element], value), limit, criterion, units)
            advice = f"No pipe size helps enough: the widest pipes give it {best}. {advice}"
        else:
            advice = f"No design was found that meets this along with the other criteria. {advice}"
        message = f"{fault} {advice}".strip()
        rows.append((criterion.name, name, case_name, time, value, limit, _SI_UNITS[criterion.quantity], message))
    return pd.DataFrame(rows, columns=COLUMNS)
