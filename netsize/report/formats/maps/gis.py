"""A model's elements as GIS layers, with the columns of their CSV files."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from netsize.errors import InputError
from netsize.model.network import LinkKind, Network, NodeKind
from netsize.report.design.findings import Findings
from netsize.report.formats.maps.geometry import is_placed, link_points

_LONGITUDE_LATITUDE = "EPSG:4326"
# A shapefile's field names hold ten characters.
SHORT_NAMES = {
    "diameter_mm": "diam_mm",
    "old_diameter_mm": "old_d_mm",
    "design_flow_lps": "q_des_lps",
    "target_slope_m_per_km": "s_tgt_mkm",
    "sand_roughness_mm": "rough_mm",
    "formula_diameter_mm": "form_d_mm",
    "governed_by": "governed",
    "design_flow_held": "q_held",
    "suggested_size": "sugg_size",
    "suggested_diameter_mm": "sugg_d_mm",
    "pressure_rating_bar": "rating_bar",
    "max_flow_lps": "q_max_lps",
    "max_velocity_m_s": "v_max_ms",
    "max_slope_m_per_km": "s_max_mkm",
    "peak_time_s": "peak_t_s",
    "min_flow_lps": "q_min_lps",
    "min_velocity_m_s": "v_min_ms",
    "min_slope_m_per_km": "s_min_mkm",
    "min_flow_time_s": "q_min_t_s",
    "flow_reverses": "reverses",
    "min_pressure_m": "p_min_m",
    "max_pressure_m": "p_max_m",
    "min_pressure_before_m": "p_min0_m",
    "max_pressure_before_m": "p_max0_m",
    "min_pressure_limit_m": "p_limit_m",
    "governing_pressure_m": "p_gov_m",
    "governing_case": "gov_case",
    "governing_time_s": "gov_t_s",
    "min_pressure_time_s": "p_min_t_s",
    "max_pressure_time_s": "p_max_t_s",
    "elevation_m": "elev_m",
    "draws_water": "draws",
    "max_base_flow_lps": "q_base_lps",
    "min_level_m": "lv_empty_m",
    "max_level_m": "lv_full_m",
    "start_level_m": "lv_start_m",
    "lowest_level_m": "lv_low_m",
    "refill_level_m": "lv_fill_m",
    "end_level_m": "lv_end_m",
    "lowest_level_before_m": "lv_low0_m",
    "refill_level_before_m": "lv_fill0_m",
    "end_level_before_m": "lv_end0_m",
    "required_flow_lps": "q_req_lps",
    "residual_pressure_m": "p_resid_m",
    "available_flow_lps": "q_avl_lps",
    "limiting_node": "limit_node",
    "pressure_before_fire_m": "p_nofire_m",
    "supply_before_lps": "supp0_lps",
    "intake_before_lps": "intk0_lps",
    "max_supply_lps": "s_max_lps",
    "max_supply_before_lps": "s_max0_lps",
    "duty_flow_lps": "q_dty_lps",
    "duty_flow_before_lps": "q_dty0_lps",
    "duty_head_m": "h_duty_m",
    "duty_head_before_m": "h_duty0_m",
    "max_power_kw": "power_kw",
    "max_power_before_kw": "power0_kw",
    "running_before_h": "running0_h",
    "energy_before_kwh": "enrg0_kwh",
    "max_base_flow_before_lps": "q_bas0_lps",
    "regulating_percent": "regul_pc",
    "regulating_before_percent": "regul0_pc",
    "wide_open_percent": "open_pc",
    "wide_open_before_percent": "open0_pc",
    "max_age_before_h": "age_max0_h",
    "mean_age_before_h": "age_avg0_h",
    "age_settled": "settled",
}


def checked_crs(network: Network, crs: Any) -> CRS | None:
    """Refuse a model that has no place on a map, and a CRS that its coordinates cannot be in."""
    if not (placed := is_placed(network)).any():
        raise InputError("The model has no [COORDINATES], so it makes no GIS layers. Add them, or export xlsx alone.")
    if crs is None:
        return None
    try:
        system = CRS.from_user_input(crs)
        to_degrees = Transformer.from_crs(system, _LONGITUDE_LATITUDE, always_xy=True)
    except ProjError:
        system = None
    if system is None or not (system.is_projected or system.is_geographic):
        raise InputError(f'"{crs}" is not a known CRS for maps. Give that of the model\'s coordinates, as EPSG:32633.')
    longitude, latitude = to_degrees.transform(*network.coordinates[placed].T)
    if not (on_earth := (abs(longitude) <= 360) & (abs(latitude) <= 90)).all():
        x, y = network.coordinates[placed][on_earth.argmin()]
        raise InputError(
            f"The point ({x:.10g}, {y:.10g}) cannot be in {system.name}. "
            "Give the CRS that the model's coordinates are in, not the one that you want."
        )
    return system


def to_gis(findings: Findings, crs: Any) -> dict[str, GeoDataFrame]:
    """An element without coordinates keeps its row, and has no geometry. A kind that the model lacks has no layer."""
    network = findings.model.network
    system, placed = checked_crs(network, crs), is_placed(network)
    xy = np.nan_to_num(network.coordinates)
    points, starts = link_points(xy, network.ends, network.vertices)
    lines = shapely.linestrings(points, indices=np.repeat(np.arange(len(network.ends)), np.diff(starts)))
    links = np.where(placed[network.ends].all(axis=1), lines, np.array(None))
    nodes = np.where(placed, shapely.points(xy), np.array(None))
    layers = {
        "pipes": (findings.tables["pipes"].copy(), links[network.is_pipe]),
        "nodes": (findings.tables["nodes"].copy(), nodes[network.is_junction]),
    }
    for name, (columns, chosen) in _plant(findings).items():
        if chosen.any():
            shapes = links if "from_node" in columns else nodes
            layers[name] = _with_results(pd.DataFrame(columns)[chosen], findings.tables.get(name)), shapes[chosen]
    if (hydrants := findings.tables.get("hydrants")) is not None:
        at = pd.Index(network.node_ids).get_indexer(pd.Index(hydrants["node"]))
        layers["hydrants"] = _with_results(hydrants, None), nodes[at]
    return {name: GeoDataFrame(table, geometry=shapes, crs=system) for name, (table, shapes) in layers.items()}


def _plant(findings: Findings) -> dict[str, tuple[dict[str, Any], np.ndarray]]:
    """By layer: columns over all nodes or all links, the ids first, and which of them belong to it."""
    network, run = findings.model.network, findings.after.run
    start, end = np.array(network.node_ids, dtype=object)[network.ends].T
    link = {"from_node": start, "to_node": end, "max_base_flow_lps": 1e3 * run.peak}
    kinds = np.array([kind.name for kind in LinkKind], dtype=object)[network.link_kind]
    tanks = {"tank": network.node_ids, "elevation_m": network.elevation, "lowest_level_m": run.low}
    valves = {"valve": network.link_ids, "type": kinds, "diameter_mm": 1e3 * network.diameter, **link}
    return {
        "tanks": (tanks, network.node_kind == NodeKind.TANK),
        "sources": ({"source": network.node_ids, "head_m": network.elevation}, network.node_kind == NodeKind.RESERVOIR),
        "pumps": ({"pump": network.link_ids, **link}, network.link_kind == LinkKind.PUMP),
        "valves": (valves, network.link_kind > LinkKind.PUMP),
    }


def _with_results(elements: pd.DataFrame, results: pd.DataFrame | None) -> pd.DataFrame:
    """Labelled by id, and with the further columns of the result table of the same name, if there is one."""
    elements = elements.set_axis(pd.Index(elements.iloc[:, 0]).rename(None))
    if results is None:
        return elements
    results = results.set_index(results.columns[0])
    return elements.join(results[[name for name in results if name not in elements]])


def write_layers(layers: dict[str, GeoDataFrame], formats: Iterable[str], folder: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            for name, layer in layers.items():
                if "gpkg" in formats:
                    layer.to_file(folder / "network.gpkg", layer=name, index=False, VERSION="1.2")
                if "geojson" in formats:  # whose standard allows degrees alone
                    in_degrees = layer.to_crs(_LONGITUDE_LATITUDE) if layer.crs else layer
                    in_degrees.to_file(folder / f"{name}.geojson", index=False)
                if "shp" in formats:
                    layer.rename(columns=SHORT_NAMES).to_file(folder / f"{name}.shp", index=False, encoding="utf-8")
        except (DataLayerError, DataSourceError) as error:
            raise OSError(str(error)) from None
