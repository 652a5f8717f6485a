"""What changed from one model to another. Elements are matched by id."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from netsize.model.network import LinkKind, Network, NodeKind
from netsize.report.design.conditions import Conditions, by_id, where_fed
from netsize.spec.design import SAME_BORE

# Named as columns are, with their units; each with the least difference that counts.
MEASURES = {
    "diameter_mm": 1e3 * SAME_BORE,
    "length_m": 0.01,
    "sand_roughness_mm": 1e-4,
    "hazen_williams_c": 0.01,
    "manning_n": 1e-5,
    "minor_loss": 1e-3,
    "elevation_m": 0.005,
    "demand_lps": 0.005,
    "min_pressure_m": 0.01,
    "max_pressure_m": 0.01,
}
_ROUGHNESS = {"D-W": ("sand_roughness_mm", 1e3), "H-W": ("hazen_williams_c", 1.0), "C-M": ("manning_n", 1.0)}
_COLUMNS = ["kind", "id", "change", "before", "after", "difference"]


def _links(side: Conditions) -> pd.DataFrame:
    network = side.network
    roughness, factor = _ROUGHNESS[network.units.headloss]
    valves = np.where(network.link_kind == LinkKind.PUMP, "pump", "valve")
    columns = {
        "kind": np.where(network.is_pipe, "pipe", valves),
        "of another type": network.link_kind,
        "reconnected": _ends(network),
        "opened or closed": network.starts_closed,
        "diameter_mm": 1e3 * network.diameter,
        "length_m": network.length,
        roughness: factor * network.roughness,
        "minor_loss": network.minor_loss,
    }
    return pd.DataFrame(columns, index=list(network.link_ids))


def _ends(network: Network) -> list[str]:
    """A plain pipe is the same pipe when it is drawn the other way round."""
    pairs = np.array(network.node_ids, dtype=object)[network.ends].tolist()
    plain = (network.link_kind == LinkKind.PIPE).tolist()
    return ["\n".join(sorted(pair) if either else pair) for pair, either in zip(pairs, plain, strict=True)]


def _nodes(side: Conditions) -> pd.DataFrame:
    network = side.network
    columns = {
        "kind": np.array([kind.name.lower() for kind in NodeKind])[network.node_kind],
        "of another type": network.node_kind,
        "cut off or fed again": np.isnan(where_fed(side.run.low)),
        "elevation_m": network.elevation,
        "demand_lps": 1e3 * side.demand,
        "min_pressure_m": np.where(network.is_junction, where_fed(side.run.low), np.nan),
        "max_pressure_m": np.where(network.is_junction, where_fed(side.run.high), np.nan),
    }
    return pd.DataFrame(columns, index=list(network.node_ids))


def _changes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[pd.DataFrame]:
    def rows(elements: pd.DataFrame, change: str, **values: Any) -> pd.DataFrame:
        return pd.DataFrame({"kind": elements["kind"], "id": elements.index, "change": change, **values})

    shared = new.index.isin(old.index)
    yield rows(new[~shared], "added")
    yield rows(old[~old.index.isin(new.index)], "removed")
    old, new = old.loc[new.index[shared]], new[shared]
    for name in new.columns[1:].intersection(old.columns, sort=False):
        if name in MEASURES:
            found = rows(new, name, before=old[name], after=new[name], difference=new[name] - old[name])
            found = found[found["difference"].abs() > MEASURES[name]]
            yield found.sort_values("difference", key=lambda values: -values.abs(), kind="stable")
        else:
            yield rows(new[new[name] != old[name]], name)


def change_table(before: Conditions, after: Conditions) -> pd.DataFrame:
    """A row for each element and change: links first, and the largest of each change first."""
    parts = [part for read in (_links, _nodes) for part in _changes(read(before), read(after))]
    return pd.concat(parts, ignore_index=True)[_COLUMNS]


def change_counts(changes: pd.DataFrame) -> list[dict[str, Any]]:
    return changes.groupby(["kind", "change"], sort=False).size().reset_index(name="count").to_dict("records")


def with_other(tables: dict[str, pd.DataFrame], before: Conditions) -> dict[str, pd.DataFrame]:
    """The pipes and the junctions, with the other model's values under the names that `size` gives the input's."""
    network, pipes, nodes = before.network, tables["pipes"].copy(), tables["nodes"].copy()
    pipes.insert(3, "old_diameter_mm", by_id(1e3 * network.diameter, network.link_ids, pipes["pipe"].tolist()))
    for name, values in (("max_pressure_before_m", before.run.high), ("min_pressure_before_m", before.run.low)):
        nodes.insert(3, name, by_id(values, network.node_ids, nodes["node"].tolist()))
    return {"pipes": pipes, "nodes": nodes}
