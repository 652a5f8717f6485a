"""One network under several formulas: the tables of `netsize compare`."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from netsize.formulas import DIAMETER_FORMULAS, FRICTION_FORMULAS, explain_design_diameter
from netsize.hydraulics.friction_laws import FormulaRun
from netsize.model.file import ModelFile
from netsize.model.network import Network
from netsize.report.design.conditions import where_fed
from netsize.report.formats.summary import summary_of

SETTLED, UNSETTLED, NO_VALUE = "settled", "did not settle", "no value"
MET, UNMET = "met", "criteria unmet"


@dataclass(frozen=True, eq=False)
class Compared:
    """`methods` has a row per method; `nodes` and `pipes` have one per method and element.

    Differences are the method's value less the reference's, which is the first method.
    """

    kind: Literal["friction", "diameter"]
    methods: pd.DataFrame
    nodes: pd.DataFrame
    pipes: pd.DataFrame
    warnings: tuple[str, ...]
    settings: dict[str, Any]  # SI, with the unit in each key
    readings: dict[str, str]  # the same for people, in the model's units
    source: ModelFile
    design_files: tuple[Path, ...]  # inputs too, never to be replaced

    @property
    def reference(self) -> str:
        return self.methods["method"].iloc[0]

    @property
    def summary(self) -> dict[str, Any]:
        contents = {
            "model": self.source.name,
            "compared": self.kind,
            "reference": self.reference,
            "methods": self.methods.to_dict("records"),
            "warnings": self.warnings,
            "settings": self.settings,
        }
        return summary_of("compare", contents)


Tables = tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]  # methods, nodes, pipes


def friction_tables(
    network: Network, runs: Mapping[str, FormulaRun], limit: np.ndarray, roughness: np.ndarray
) -> Tables:
    """`limit` is each node's minimum pressure, NaN where it has none; `roughness` is sand roughness by link."""
    junctions, pipes = network.is_junction, network.is_pipe
    node_ids, pipe_ids = np.array(network.node_ids, object)[junctions], np.array(network.link_ids, object)[pipes]
    limit = limit[junctions]
    rows: list[dict[str, Any]] = []
    node_tables, pipe_tables = [], []
    for method, found in runs.items():
        low, high = _pressures(found, junctions)
        flow = 1e3 * found.run.peak[pipes] if found.run else found.loss
        if not rows:
            their_low, their_high, their_flow, their_loss = low, high, flow, found.loss
        nodes = pd.DataFrame(
            {
                "method": method,
                "node": node_ids,
                "min_pressure_m": low,
                "max_pressure_m": high,
                "min_pressure_difference_m": where_fed(low) - where_fed(their_low),
                "max_pressure_difference_m": where_fed(high) - where_fed(their_high),
                "pressure_limit_m": limit,
                "verdict": _verdicts(low, their_low, limit),
            }
        )
        links = pd.DataFrame(
            {
                "method": method,
                "pipe": pipe_ids,
                "max_flow_lps": flow,
                "max_head_loss_m": found.loss,
                "flow_difference_lps": flow - their_flow,
                "head_loss_difference_m": found.loss - their_loss,
                "sand_roughness_mm": 1e3 * roughness[pipes] if method in FRICTION_FORMULAS else np.nan,
                "outside_range": found.outside,
            }
        )
        rows.append(_friction_row(method, found, nodes, links, extended=network.duration > 0))
        node_tables.append(nodes)
        pipe_tables.append(links)
    methods = pd.DataFrame(rows)
    pumping = methods["pump_energy_kwh" if network.duration else "pump_power_kw"]
    methods["pump_difference_percent"] = 100 * (pumping / pumping[0] - 1) if pumping[0] else np.nan
    return methods, pd.concat(node_tables, ignore_index=True), pd.concat(pipe_tables, ignore_index=True)


def _pressures(found: FormulaRun, junctions: np.ndarray) -> np.ndarray:
    return (
        np.array([found.run.low, found.run.high])[:, junctions] if found.run else np.full((2, junctions.sum()), np.nan)
    )


def _verdicts(low: np.ndarray, their_low: np.ndarray, limit: np.ndarray) -> np.ndarray:
    passes, passed = low >= limit, their_low >= limit
    cases = [np.isnan(low + limit), passes & passed, passes, passed]
    return np.select(cases, ["", "passes", "newly passes", "newly fails"], "fails")


def _friction_row(
    method: str, found: FormulaRun, nodes: pd.DataFrame, pipes: pd.DataFrame, extended: bool
) -> dict[str, Any]:
    run, verdict = found.run, nodes["verdict"]
    # A junction that draws no water may sit behind a shut valve, at any head.
    judged = nodes[nodes["pressure_limit_m"].notna()] if nodes["pressure_limit_m"].notna().any() else nodes
    counts = {
        "failing_junctions": verdict.isin(["fails", "newly fails"]).sum(),
        "newly_failing_junctions": (verdict == "newly fails").sum(),
        "newly_passing_junctions": (verdict == "newly passes").sum(),
    }
    return {
        "method": method,
        "status": FRICTION_FORMULAS[method].status if method in FRICTION_FORMULAS else "",
        "outcome": NO_VALUE if run is None else UNSETTLED if len(run.unbalanced) else SETTLED,
        "unsettled_steps": len(run.unbalanced) if run else np.nan,
        "most_solves_per_step": found.most_rounds,
        "min_pressure_m": judged["min_pressure_m"].min(),
        "mean_pressure_difference_m": judged["min_pressure_difference_m"].mean(),
        **_worst(judged, "node", "min_pressure_difference_m", "worst_pressure_difference_m", "worst_pressure_node"),
        **_worst(pipes, "pipe", "flow_difference_lps", "worst_flow_difference_lps", "worst_flow_pipe"),
        **_worst(pipes, "pipe", "head_loss_difference_m", "worst_head_loss_difference_m", "worst_head_loss_pipe"),
        **(counts if run else dict.fromkeys(counts, np.nan)),
        "pipes_outside_range": found.outside.sum(),
        "pump_power_kw": run.busiest.power.sum() if run else np.nan,
        "pump_energy_kwh": run.energy if run and extended else np.nan,
    }


def _worst(table: pd.DataFrame, element: str, column: str, value_key: str, element_key: str) -> dict[str, Any]:
    """The difference farthest from zero, with its sign, and whose it is."""
    size = table[column].abs()
    if not size.max() > 0:
        return {value_key: size.max(), element_key: ""}
    return {value_key: table[column][size.idxmax()], element_key: table[element][size.idxmax()]}


class Sized(Protocol):
    """What is compared of a result of `netsize.size`."""

    @property
    def met(self) -> bool: ...
    @property
    def cost(self) -> float: ...
    @property
    def pipes(self) -> pd.DataFrame: ...
    @property
    def nodes(self) -> pd.DataFrame: ...


def diameter_tables(results: Mapping[str, Sized], viscosity: float) -> Tables:
    reference = next(iter(results.values()))
    working = ["design_flow_lps", "target_slope_m_per_km", "sand_roughness_mm"]
    rows = []
    node_tables: list[pd.DataFrame] = []
    pipe_tables: list[pd.DataFrame] = []
    for method, result in results.items():
        pipes = result.pipes[["pipe", *working, "formula_diameter_mm", "size", "diameter_mm", "cost"]]
        # A parallel pipe that only one of the two designs lays has a diameter of 0 in the other.
        growth = pipes["diameter_mm"].sub(reference.pipes["diameter_mm"], fill_value=0)
        flow, slope, roughness = pipes[working].fillna(0).to_numpy().T / 1e3
        found = explain_design_diameter(flow, slope, roughness, viscosity, method)
        pipes = pipes.assign(diameter_difference_mm=growth, outside_range=found.outside | found.fell_back)
        low = result.nodes["min_pressure_m"]
        nodes = result.nodes[["node", "min_pressure_m"]].assign(
            min_pressure_difference_m=where_fed(low) - where_fed(reference.nodes["min_pressure_m"])
        )
        rows.append(
            {
                "method": method,
                "status": DIAMETER_FORMULAS[method].status,
                "outcome": MET if result.met else UNMET,
                "cost": result.cost,
                "cost_difference_percent": 100 * (result.cost / reference.cost - 1) if reference.cost else np.nan,
                "changed_pipes": (growth != 0).sum(),
                "larger_pipes": (growth > 0).sum(),
                "smaller_pipes": (growth < 0).sum(),
                "min_pressure_m": low[result.nodes["draws_water"]].min(),
                "pipes_outside_range": pipes["outside_range"].sum(),
            }
        )
        for tables, table in ((node_tables, nodes), (pipe_tables, pipes)):
            tables.append(table.assign(method=method)[["method", *table]])
    return pd.DataFrame(rows), pd.concat(node_tables, ignore_index=True), pd.concat(pipe_tables, ignore_index=True)
