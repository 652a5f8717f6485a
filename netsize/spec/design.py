"""A design brief, resolved against one model: SI values, and indices into its nodes and links."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

SAME_BORE = 5e-5  # m; bores that differ by less are one size


@dataclass(frozen=True, eq=False)
class Catalog:
    """Sizes on offer, by rising bore and then rating. An optional column holds NaN where it is not given."""

    name: str
    labels: tuple[str, ...]
    bore: np.ndarray  # m
    nominal: np.ndarray  # m; what `min_size` is compared with
    cost: np.ndarray  # per m
    priced: bool  # False when `cost` is the indicative curve
    roughness: dict[str, np.ndarray]  # by head-loss formula: "D-W" in m, "H-W", "C-M"
    pressure_rating: np.ndarray  # Pa
    warnings: tuple[str, ...] = ()  # about how its file was read
    min_size: float = 0.0  # m; the smallest size that the user stated for the pipes that draw on it


@dataclass(frozen=True, eq=False)
class Criteria:
    """Pressures are metres of head. A lifted upper limit is infinite."""

    min_pressure: float
    max_pressure: float
    max_velocity: float
    min_velocity: float  # 0 when not set; reported, never enforced
    max_slope: float
    tank_drop: float
    pump_margin: float  # a fraction
    peak: bool
    node_min_pressure: np.ndarray  # by node; NaN where there is no override
    node_max_pressure: np.ndarray
    # By link: the base case's mean flow in m3/s, signed in the link's own direction; NaN where not stated.
    link_min_flow: np.ndarray = field(default_factory=lambda: np.empty(0))
    link_max_flow: np.ndarray = field(default_factory=lambda: np.empty(0))
    only_when_drawing: bool = False  # a minimum pressure holds only at the steps where its junction draws
    protect_input: bool | None = None  # None: judge whether the input's diameters are real
    min_size: float = 0.0  # m; the one that the user stated, never the built-in catalogs' default


@dataclass(frozen=True)
class LoadCase:
    name: str
    demand_factor: float
    closed: tuple[int, ...]
    min_pressure: float | None  # None: the criteria's, with their node limits
    max_velocity: float
    nodes: tuple[int, ...] | None = None  # the junctions that `demand_factor` applies to; None for all
    opened: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Fire:
    hydrants: np.ndarray  # node indices
    flows: np.ndarray  # one for each hydrant
    min_pressure: float
    max_velocity: float
    case: int = 0  # 0 for "base", k for `Design.cases[k - 1]`
    case_stated: bool = False
    nodes_defaulted: np.ndarray = field(default_factory=lambda: np.empty(0, bool))  # by hydrant: only "all" names it
    together: tuple[tuple[int, ...], ...] = ()  # further fires, each with these junctions drawing at once
    together_flows: tuple[tuple[float, ...], ...] = ()


@dataclass(frozen=True, eq=False)
class Outage:
    pipes: np.ndarray  # link indices
    min_pressure: float
    max_velocity: float


@dataclass(frozen=True)
class ChosenPump:
    id: str
    flow: float  # NaN where the demands set it
    cost_per_kw: float
    where: str  # its place in the design file, for messages


@dataclass(frozen=True)
class RaisedSource:
    id: str
    max_rise: float
    cost_per_m: float
    where: str


@dataclass(frozen=True)
class Economics:
    """Elements go by id, so that it holds for the written model too."""

    years: float
    discount_rate: float  # a fraction
    energy_price: float | None  # per kWh; None for the model's own prices and tariffs
    hours_a_day: float  # of pumping, in a steady model
    pumps: tuple[ChosenPump, ...]
    sources: tuple[RaisedSource, ...]
    where: str


@dataclass(frozen=True, eq=False)
class Design:
    catalogs: tuple[Catalog, ...]  # without the sizes below `min_size`; the first is the main one
    catalog_of: np.ndarray  # by link: an index into `catalogs`, or -1 for a link that is not sized
    target_slope: np.ndarray  # by link, m/m; NaN asks for the least-cost slope
    formula: str
    existing: str  # "replace", "upgrade" or "parallel"
    same_size: tuple[np.ndarray, ...]  # disjoint groups of sized links, each within one catalog
    criteria: Criteria
    cases: tuple[LoadCase, ...]  # beyond the model as it stands, which is named "base"
    fire: Fire | None
    outage: Outage | None
    settings: dict[str, Any]  # for summary.json: SI, with the unit in each key
    readings: dict[str, str]  # for people: each setting as it was understood, in the model's units
    warnings: tuple[str, ...]
    files: tuple[Path, ...]  # all that it was read from; outputs must not replace them
    whole_catalogs: tuple[Catalog, ...] = ()  # `catalogs`, with the sizes below `min_size` still in
    taper: bool = False  # sizes must not grow downstream
    economics: Economics | None = None  # with it, the whole-life cost is minimised

    @property
    def sized(self) -> np.ndarray:
        return self.catalog_of >= 0

    @property
    def is_rated(self) -> bool:
        """Some size on offer has a pressure rating."""
        return any(np.isfinite(catalog.pressure_rating).any() for catalog in self.catalogs)
