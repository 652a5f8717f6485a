"""A model in money, as tables and figures. A sized model is priced from its written file."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import LEAST_HEAD, chosen_pumps, of_pumps, stated_flows, storage_fed
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import LinkValue
from netsize.report.economics.mains import main_table
from netsize.report.economics.pumps import SystemCurve, system_curves, working_points
from netsize.report.economics.storage import storage_table
from netsize.sizing.assessment import Assessment
from netsize.sizing.objective import Pumping, power_at, pumping, tariffs
from netsize.spec.design import Economics
from netsize.spec.quantities import show
from netsize.spec.text import some

_KW_PER_HP = 0.7457
_THROTTLED = 0.5  # of its flow in the input
_NOTABLY_MORE = 1.1  # times the power that a pump is priced by


@dataclass(frozen=True, eq=False)
class Costing:
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Any]  # for summary.json
    warnings: list[str]
    curves: list[SystemCurve]


def _rated_power(study: Study, pump: int) -> float:
    """At the middle point of its curve."""
    if (curve := study.simulator.equipment.pump_curves[pump]) is not None:
        return power_at(study, pump, *curve[len(curve) // 2])
    given = study.simulator.engine.read(LinkValue.CONSTANT_POWER, study.network.pumps[[pump]])[0]
    return given * (_KW_PER_HP if study.network.units.us else 1.0) / tariffs(study).efficiency


def _pump_prices(study: Study, found: Pumping) -> tuple[np.ndarray, np.ndarray]:
    """By pump, the power that it is priced by, and the price. One that stands by must be bought too."""
    power = found.power.copy()
    for pump in np.flatnonzero(chosen_pumps(study) & (found.hours == 0) & (power < 1e-3)).tolist():
        power[pump] = _rated_power(study, pump)
    return power, power * np.nan_to_num(of_pumps(study.design.economics, study.network, "cost_per_kw"))


def _duty_table(study: Study, assessment: Assessment, found: Pumping) -> pd.DataFrame:
    network, (power, price) = study.network, _pump_prices(study, found)
    chosen, curves = chosen_pumps(study) & (not study.as_built), study.simulator.equipment.pump_curves
    duty = np.array(
        [curve[0] if new and curve is not None else [np.nan] * 2 for curve, new in zip(curves, chosen, strict=True)]
    )
    flow, head, _ = working_points(study, assessment.runs[BASE])
    return pd.DataFrame(
        {
            "pump": [network.link_ids[link] for link in network.pumps],
            "duty_flow_lps": 1e3 * duty[:, 0],
            "duty_head_m": duty[:, 1],
            "working_flow_lps": 1e3 * flow,
            "working_head_m": head,
            "power_kw": power,
            "hours_a_day": found.hours / 365,
            "yearly_energy_kwh": found.energy,
            "yearly_bill": found.bill,
            "energy_cost": found.energy_cost,
            "equipment_cost": price,
        }
    )


def _height_table(study: Study, economics: Economics) -> pd.DataFrame:
    nodes = [study.network.node_ids.index(each.id) for each in economics.sources]
    old, new = study.source.network.elevation[nodes], study.network.elevation[nodes]
    most, price = np.array([(each.max_rise, each.cost_per_m) for each in economics.sources]).T
    return pd.DataFrame(
        {
            "source": [each.id for each in economics.sources],
            "old_height_m": old,
            "height_m": new,
            "rise_m": (new - old).round(9),
            "max_rise_m": most,
            "equipment_cost": price * (new - old),
        }
    )


def _cautions(study: Study, assessment: Assessment, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    network, own, economics = study.network, tariffs(study), study.design.economics
    assert economics is not None
    if (heights := tables.get("heights")) is not None:
        for row in heights[heights["rise_m"] > heights["max_rise_m"] - 0.005].itertuples():
            most = show(row.max_rise_m, "length", network.units)
            yield f"{row.source} is raised by all of its max_rise, {most}. A greater rise may cost less in all."
    if (duties := tables.get("duties")) is None:
        return
    names, chosen = duties["pump"].to_numpy(), chosen_pumps(study)
    if own.demand_charge and economics.energy_price is None:
        yield "The model's demand charge is not counted, as its billing period is unknown. Add it to cost_per_kw."
    most = np.nanmax([run.power.max(axis=0) for run in assessment.runs.values()], axis=0)
    for pump in np.flatnonzero((most > _NOTABLY_MORE * duties["power_kw"]) & (duties["equipment_cost"] > 0)).tolist():
        yield (
            f"Pump {names[pump]} is priced by its {duties['power_kw'][pump]:.3g} kW in the base case, "
            f"but draws {most[pump]:.3g} kW in another case. Choose its motor for that."
        )
    if study.as_built:
        return
    if len(kept := [names[at] for at in np.flatnonzero(chosen) if own.efficiency_curves[at] is not None]):
        yield f"These pumps have a new duty, but keep the model's efficiency curve: {some(kept)}. Check that it suits."
    if len(needless := names[duties["duty_head_m"] < 1.1 * LEAST_HEAD]):
        yield f"These pumps need hardly any head, so gravity may serve: {some(needless)}."
    if study.working and not study.simulator.steady:
        had, has = (
            working_points(*each)[0] for each in ((study.source, study.input_run), (study, assessment.runs[BASE]))
        )
        for pump in np.flatnonzero(~chosen & (has < _THROTTLED * had)).tolist():
            now, before = (show(each[pump], "flow", network.units) for each in (has, had))
            yield (
                f"Pump {names[pump]} gives {now} while it runs, and gave {before} in the input. "
                "If its water is needed, state its mean flow in link_limits."
            )
    unheld = study.simulator.steady and not study.working and np.isnan(study.design.criteria.link_min_flow).all()
    unstated = np.flatnonzero(np.isnan(stated_flows(study)) & unheld).tolist()
    if loose := [names[at] for at in unstated if len(storage_fed(network, at))]:
        yield (
            "Nothing says how much these pumps must deliver to storage, and less water takes less energy: "
            f"{some(loose)}. State their flows in link_limits."
        )


def running_costs(study: Study, run: Run) -> float:
    """Energy and pumps, of any model."""
    found = pumping(study, run)
    return float(found.energy_cost.sum() + _pump_prices(study, found)[1].sum())


def costing(study: Study, assessment: Assessment, pipes: float, before: Study | None, pipes_before: float) -> Costing:
    """`pipes` is their cost. `before` is the study of a model to compare with."""
    economics, run, tables = study.design.economics, assessment.runs[BASE], dict[str, pd.DataFrame]()
    assert economics is not None
    found = pumping(study, run)
    prices, energy = _pump_prices(study, found)[1], float(found.energy_cost.sum())
    parts = {"Pipes": pipes}
    if len(study.network.pumps):
        tables["duties"] = _duty_table(study, assessment, found)
        tables["rising_mains"] = main_table(study, run, found.energy_cost, prices)
    if economics.pumps:
        parts["Pumps"] = float(prices.sum())
    if economics.sources and not study.as_built:
        tables["heights"] = _height_table(study, economics)
        parts["Raised sources"] = float(tables["heights"]["equipment_cost"].sum())
    if len(study.network.tanks):
        tables["storage"] = storage_table(study, run)
    equipment, total = sum(parts.values()) - pipes, sum(parts.values()) + energy
    costs = pd.DataFrame([*parts.items(), ("Energy", energy)], columns=["part", "cost"])
    comparable = study.as_built or not economics.pumps  # a pump that is only a guess gives other water
    figures: dict[str, Any] = {
        "whole_life_cost": total,
        "energy_cost": energy,
        "equipment_cost": equipment,
        "yearly_energy_kwh": float(found.energy.sum()),
        "input_whole_life_cost": pipes_before + running_costs(before, before.input_run)
        if comparable and before
        else np.nan,
    }
    figures |= {name: table.to_dict("records") for name, table in tables.items() if name in ("duties", "heights")}
    tables = {"whole_life": costs.assign(share_percent=100 * costs["cost"] / (total or 1.0)), **tables}
    tables = {name: table for name, table in tables.items() if len(table)}
    return Costing(tables, figures, list(_cautions(study, assessment, tables)), system_curves(study, run))
