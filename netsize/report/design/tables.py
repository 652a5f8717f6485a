"""The result tables. They are in SI, with the unit in each column's name."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.indicators import highest_slopes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints.rating import pressures_to_hold
from netsize.sizing.result.outcome import Outcome
from netsize.sizing.result.review import Review
from netsize.sizing.slopes import Working
from netsize.sizing.variables.offers import AS_IT_IS, has_classes, least_classes, rows_that_hold
from netsize.spec.design import SAME_BORE, Design
from netsize.spec.quantities import PASCAL_PER_METRE

BUILT = ("replace", "upgrade", "parallel")  # the actions that lay pipe


def _by_id(columns: dict[str, object], rows: np.ndarray) -> pd.DataFrame:
    """The first column holds the ids, and labels the rows too."""
    table = pd.DataFrame(columns).loc[rows]
    return table.set_axis(pd.Index(table.iloc[:, 0]).rename(None))


def spread(values: object, at: np.ndarray, count: int, other: object = np.nan) -> np.ndarray:
    """An array by link or node, from values for some of them."""
    array = np.full(count, other, dtype=object if isinstance(other, str) else type(other))
    array[at] = values
    return array


def working_columns(working: Working, at: np.ndarray, count: int) -> dict[str, object]:
    return {
        "design_flow_lps": spread(1e3 * working.flow, at, count),
        "target_slope_m_per_km": spread(1e3 * working.slope, at, count),
        "sand_roughness_mm": spread(1e3 * working.roughness, at, count),
        "formula_diameter_mm": spread(1e3 * working.diameter, at, count),
    }


def catalog_values(design: Design, links: np.ndarray, entry: np.ndarray, column: str, other: object) -> list:
    """A catalog column's value for each pipe."""
    tables = [getattr(catalog, column) for catalog in design.catalogs]
    pairs = zip(design.catalog_of[links].tolist(), entry.tolist(), strict=True)
    return [other if row == AS_IT_IS else tables[catalog][row] for catalog, row in pairs]


def pipe_table(study: Study, assessment: Assessment, columns: dict[str, object]) -> pd.DataFrame:
    """A row for each pipe of the judged model: its id, the given columns, then what the runs found."""
    network, flow = study.network, assessment.flow
    names, nodes = np.array([case.name for case in study.cases], dtype=object), np.array(network.node_ids, dtype=object)
    high = np.fmax.reduce([run.high for run in assessment.runs.values()])
    found = {
        "max_flow_lps": 1e3 * flow.value,
        "max_velocity_m_s": flow.value / assessment.sizes.area,
        "max_slope_m_per_km": 1e3 * highest_slopes(study, flow.value),
        "peak_case": names[flow.case],
        "peak_time_s": flow.time,
        "max_pressure_m": np.fmax(*high[network.ends].T),
        "from_node": nodes[network.ends[:, 0]],
        "to_node": nodes[network.ends[:, 1]],
    }
    return _by_id({"pipe": network.link_ids, **columns, **found}, network.is_pipe)


def sized_pipe_table(outcome: Outcome) -> pd.DataFrame:
    verified, design, old = outcome.verified, outcome.study.design, outcome.study.network
    network, laid = verified.model.network, verified.laid
    count, built = len(network.link_ids), outcome.entry != AS_IT_IS
    old_bore = spread(old.diameter, verified.links, count)
    reasons = spread("kept", verified.links, count, "")
    reasons[verified.links[outcome.links]], reasons[laid] = "left as it is", [each.words for each in outcome.reasons]
    twins = laid != verified.links[outcome.links]
    columns = {
        "size": spread(catalog_values(design, outcome.links, outcome.entry, "labels", ""), laid, count, ""),
        "diameter_mm": 1e3 * network.diameter.round(7),
        "old_diameter_mm": 1e3 * old_bore,
        "length_m": network.length,
        **working_columns(outcome.working, laid, count),
        "governed_by": reasons,
        "cost": spread(outcome.price, laid, count, 0.0),
        "action": spread(design.existing, laid[built], count, "keep"),
        "beside": spread([old.link_ids[link] for link in outcome.links[twins]], laid[twins], count, ""),
        "design_flow_held": spread(outcome.held, laid, count, False),
        "pressure_rating_bar": spread(
            catalog_values(design, outcome.links, outcome.entry, "pressure_rating", np.nan), laid, count
        )
        / 1e5,
    }
    return pipe_table(verified.study, verified.assessments[0], columns)


def checked_pipe_table(review: Review) -> pd.DataFrame:
    """Undersized: the bore is below the formula's diameter or min_size. Oversized: it is above the suggested size."""
    study, links = review.study, review.links
    design, network, count = study.design, study.network, len(study.network.link_ids)
    bore = network.diameter[links]
    whole, entry = replace(design, catalogs=design.whole_catalogs), review.own
    oversized = np.where(review.oversized, "oversized", "right")
    columns = {
        "size": spread(catalog_values(whole, links, entry, "labels", ""), links, count, ""),
        "diameter_mm": 1e3 * network.diameter,
        "length_m": network.length,
        **working_columns(review.working, links, count),
        "suggested_size": spread(catalog_values(design, links, review.suggested, "labels", ""), links, count, ""),
        "suggested_diameter_mm": 1e3 * spread(catalog_values(design, links, review.suggested, "bore", 0), links, count),
        "verdict": spread(
            np.where((bore < review.working.diameter) | review.below_min_size, "undersized", oversized),
            links,
            count,
            "",
        ),
        "cost": input_prices(study),
        "pressure_rating_bar": spread(catalog_values(whole, links, entry, "pressure_rating", np.nan), links, count)
        / 1e5,
    }
    return pipe_table(study, review.assessments[0], columns)


def node_table(study: Study, assessment: Assessment, before: Run | None) -> pd.DataFrame:
    """Junctions. The lowest and highest pressures are the base case's; the governing one is nearest to its limit."""
    network, run, margin = study.network, assessment.runs[BASE], assessment.margin
    limited = np.isfinite(margin.value)
    columns: dict[str, object] = {"node": network.node_ids, "min_pressure_m": run.low, "max_pressure_m": run.high}
    if before is not None:
        columns |= {"min_pressure_before_m": before.low, "max_pressure_before_m": before.high}
    columns |= {
        "min_pressure_limit_m": np.where(limited, (assessment.pressure - margin.value).round(9), np.nan),
        "governing_pressure_m": assessment.pressure,
        "governing_case": np.array([case.name for case in study.cases], dtype=object)[margin.case],
        "governing_time_s": margin.time,
        "margin_m": np.where(limited, margin.value, np.nan),
        "min_pressure_time_s": run.times[run.low_at],
        "max_pressure_time_s": run.times[run.high_at],
        "elevation_m": network.elevation,
        "draws_water": study.draws,
    }
    return _by_id(columns, network.is_junction)


def quantity_table(pipes: pd.DataFrame) -> pd.DataFrame:
    """By size: the pipes to lay, or in a check all pipes."""
    laid = pipes[pipes["action"].isin(BUILT)] if "action" in pipes else pipes
    laid = laid.assign(diameter_mm=laid["diameter_mm"].round(2))
    sums = {"pipes": ("pipe", "count"), "length_m": ("length_m", "sum"), "cost": ("cost", "sum")}
    table = laid.groupby(["diameter_mm", "size"], as_index=False).agg(**sums)
    return table[["size", "diameter_mm", *sums]]


def works_table(pipes: pd.DataFrame) -> pd.DataFrame:
    """What to build in a network that is already in the ground."""
    laid = pipes[pipes["action"].isin(BUILT)]
    beside = pipes["diameter_mm"].reindex(laid["beside"]).to_numpy()
    laid = laid.assign(old_diameter_mm=np.where(laid["beside"] != "", beside, laid["old_diameter_mm"]))
    columns = ["pipe", "action", "beside", "old_diameter_mm", "size", "diameter_mm", "length_m", "cost", "governed_by"]
    return laid[columns].reset_index(drop=True)


def tank_table(study: Study, run: Run, before: Run | None) -> pd.DataFrame:
    network, equipment = study.network, study.simulator.equipment
    columns = {
        "tank": [network.node_ids[tank] for tank in network.tanks],
        "min_level_m": equipment.tank_min_level,
        "max_level_m": equipment.tank_max_level,
        "start_level_m": run.levels[0],
    }
    for suffix, each in (("_m", run), ("_before_m", before)):
        if each is not None:
            levels = {
                "lowest_level": each.levels.min(axis=0),
                "refill_level": each.refill,
                "end_level": each.levels[-1],
            }
            columns |= {name + suffix: values for name, values in levels.items()}
    return pd.DataFrame(columns)


def binding_table(outcome: Outcome) -> pd.DataFrame:
    study = outcome.study
    rows = [
        (study.network.node_ids[each.node], study.cases[each.case].name, each.time, each.price)
        for each in outcome.binding
    ]
    return pd.DataFrame(rows, columns=["node", "case", "time_s", "cost_per_m_pressure"])


def cut_off_table(study: Study, assessment: Assessment) -> pd.DataFrame:
    """The pipes whose loss cuts junctions off, with the demand lost at the busiest step."""
    demand = np.where(study.draws, np.maximum(study.peak_demands, 0), 0.0)
    rows = [
        (study.network.link_ids[pipe], len(lost), 1e3 * demand[lost].sum())
        for pipe, lost in assessment.cut_offs.items()
    ]
    table = pd.DataFrame(rows, columns=["pipe", "junctions_cut_off", "demand_lost_lps"])
    return table.sort_values("demand_lost_lps", ascending=False, kind="stable", ignore_index=True)


def input_prices(study: Study) -> np.ndarray:
    """By link, what the input's chosen pipes would cost at the catalog's prices, interpolated between sizes."""
    design, network = study.design, study.network
    prices = np.zeros(len(network.link_ids))
    pressure = pressures_to_hold(study)
    pascals = np.nan_to_num(0.0 if pressure is None else pressure) * PASCAL_PER_METRE * network.units.specific_gravity
    for index, (offered, whole) in enumerate(zip(design.catalogs, design.whole_catalogs, strict=True)):
        catalog = whole if study.as_built and offered.min_size else offered
        needed = least_classes(catalog, np.broadcast_to(pascals, prices.shape))
        for least in np.unique(needed):
            links = (design.catalog_of == index) & (needed == least)
            rows = rows_that_hold(catalog, least) if has_classes(catalog) else np.arange(len(catalog.bore))
            prices[links] = np.interp(network.diameter[links], catalog.bore[rows], catalog.cost[rows])
    prices *= network.length
    return prices


def changed(pipes: pd.DataFrame) -> dict[str, int]:
    growth = (pipes["diameter_mm"] - pipes["old_diameter_mm"]) / 1e3
    counts = {"larger": growth > SAME_BORE, "smaller": growth < -SAME_BORE, "new": growth.isna()}
    return {name: int(mask.sum()) for name, mask in counts.items()} | {
        "unchanged": int((abs(growth) <= SAME_BORE).sum())
    }
