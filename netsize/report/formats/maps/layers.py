"""Ways to colour a network. The colours are from Okabe and Ito, Tol and ColorBrewer: colour-blind safe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.report.design.conditions import Conditions, by_id
from netsize.report.design.findings import Findings
from netsize.report.formats.columns import Column, column
from netsize.report.formats.maps.geometry import Drawing
from netsize.spec.design import SAME_BORE
from netsize.spec.units import Units

BLUE, SKY, ORANGE, RED, GREY, BLACK = "#0072b2", "#56b4e9", "#e69f00", "#c4320a", "#b4bcc4", "#1c2733"
_SIZES = (SKY, BLUE, "#009e73", ORANGE, "#d55e00", "#cc79a7", "#332288", BLACK)
_BLUES = ("#a9cde6", "#6baed6", "#3b8bc2", "#1764ab", "#08306b")
_PRESSURES = (RED, "#fdae61", "#9fcfe3", "#5b9bcb", "#3a66ad", "#1f2470")
DIFFERENCES = ("#8c3b04", "#e08214", "#fdc98a", "#cfd4d9", "#92c5de", "#4393c3", "#134b87")
_MOST_NAMES = 3  # in one key of a legend


@dataclass(frozen=True, eq=False)
class Layer:
    """Values are by link or node of a drawing. A value's class is the number of breaks at or below it."""

    name: str
    title: str
    on_nodes: bool
    after: Column
    before: Column | None
    breaks: Sequence[float]
    colours: Sequence[str]
    labels: Sequence[str] = ()  # without them, a class is named by the values in it
    named: bool = False  # the values only number the labels

    def classes(self, side: Column) -> np.ndarray:
        """-1 where there is no value."""
        return np.where(np.isnan(side.values), -1, np.digitize(side.values, self.breaks))

    def heading(self, side: Column) -> str:
        if side.names is not None:
            return self.name.capitalize()
        return f"{self.title} ({side.unit})" if side.unit else self.title

    def legend(self, side: Column) -> list[tuple[int, str]]:
        """The classes that occur, with their labels."""
        classes = self.classes(side)
        return [
            (at, self.labels[at] if self.labels else _members(side, classes == at))
            for at in np.unique(classes[classes >= 0]).tolist()
        ]


def _members(side: Column, chosen: np.ndarray) -> str:
    """A class by the names of its sizes, from the smallest up. A bore that no pipe has a name for stands as it is."""
    values = side.values[chosen]
    if side.names is None:
        return " to ".join(dict.fromkeys(f"{end(values):.4g}" for end in (np.min, np.max)))
    found = sorted(set(zip(values.round(2).tolist(), side.names[chosen], strict=True)))
    named = {bore for bore, name in found if name}
    names = [name or f"{bore:.4g} {side.unit} bore" for bore, name in found if name or bore not in named]
    return ", ".join(names) if len(names) <= _MOST_NAMES else f"{names[0]} to {names[-1]}"


def _ranges(breaks: Sequence[float]) -> list[str]:
    texts = [f"{float(f'{value:.3g}'):g}" for value in breaks]
    return [f"below {texts[0]}", *(f"{low} to {high}" for low, high in pairwise(texts)), f"{texts[-1]} or more"]


def _round_step(size: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    decade = 10 ** np.floor(np.log10(size))
    return float(decade * next(step for step in (1, 2, 5, 10) if step * decade >= size))


def _spaced(colours: Sequence[str], count: int) -> list[str]:
    return [colours[at] for at in np.linspace(len(colours) - 1, 0, count).round().astype(int)[::-1]]


def _size_layer(after: Column, before: Column | None) -> Layer:
    """A class for each size, or for neighbouring sizes where there are too many."""
    sizes = _sizes(np.append(after.values, before.values if before else []))
    if len(sizes) > len(_SIZES) and len(_sizes(after.values)) > 2:
        sizes = _sizes(after.values)
    groups = [group[::-1] for group in np.array_split(sizes[::-1], min(len(sizes), len(_SIZES)))[::-1]]
    breaks = [(lower[-1] + upper[0]) / 2 for lower, upper in pairwise(groups)]
    return Layer("size", "Inner diameter", False, after, before, breaks, _SIZES[: len(groups)])


def _sizes(diameters: np.ndarray) -> np.ndarray:
    return np.unique(diameters[np.isfinite(diameters)].round(2))


def _named_layer(name: str, title: str, classes: np.ndarray, colours: dict[str, str]) -> Layer:
    values = Column(name, title, "", classes.astype(float), 0)
    breaks = [at + 0.5 for at in range(len(colours) - 1)]
    return Layer(name, title, False, values, None, breaks, list(colours.values()), list(colours), named=True)


def _capped_layer(name: str, title: str, sides: tuple[Column, Column | None], usual: list[float], cap: float) -> Layer:
    """Darker as the value rises, and red beyond its limit."""
    breaks = [value for value in usual if value < 0.99 * cap]
    colours = _spaced(_BLUES, len(breaks) + 1)
    if np.isfinite(cap):
        breaks, colours = [*breaks, cap], [*colours, RED]
    return Layer(name, title, False, *sides, breaks, colours, _ranges(breaks))


def _pressure_layer(name: str, title: str, sides: tuple[Column, Column | None], least: float, us: bool) -> Layer:
    """Red below the least, and orange just above it."""
    step = 10 if us else 5
    start = step * np.round(least / step)
    breaks = [least, *(start + step * np.array([1, 2, 4, 8])).tolist()]
    return Layer(name, title, True, *sides, [least - 1e-5, *breaks[1:]], _PRESSURES, _ranges(breaks))


def difference_layer(name: str, on_nodes: bool, values: Column) -> Layer:
    step = _round_step(max(np.nanmax(abs(values.values)), 1e-3) / 6)
    breaks = [step * each for each in (-2, -1, -0.2, 0.2, 1, 2)]
    return Layer(name, f"{values.title}, {name}", on_nodes, values, None, breaks, DIFFERENCES, _ranges(breaks))


def _shown(name: str, values: np.ndarray, units: Units) -> Column:
    """A junction that is cut off has no pressure to show, but belongs in the lowest class."""
    shown = column(name, values, units)
    return replace(shown, values=np.where(values < CUT_OFF_PRESSURE / 2, -np.inf, shown.values))


def design_layers(findings: Findings, drawn: Drawing) -> list[Layer]:
    units: Units = findings.model.network.units
    criteria, pipes, nodes = findings.design.criteria, findings.tables["pipes"], findings.tables["nodes"]

    def sides(name: str, read: Callable[[Conditions], np.ndarray]) -> tuple[Column, Column | None]:
        def of(side: Conditions) -> Column:
            on_links = side.network.link_ids, drawn.link_ids
            ids = (side.network.node_ids, drawn.node_ids) if "pressure" in name else on_links
            return _shown(name, by_id(read(side), *ids), units)

        return of(findings.after), of(findings.before) if findings.before else None

    def shown(name: str, value: float) -> float:
        return float(np.nan_to_num(column(name, [value], units).values[0], nan=np.inf))

    size = sides("diameter_mm", lambda side: np.where(side.network.is_pipe, 1e3 * side.network.diameter, np.nan))
    velocity = sides("velocity_m_s", lambda side: side.velocity)
    slope = sides("slope_m_per_km", lambda side: 1e3 * side.slope)
    pressure = sides("pressure_m", lambda side: np.where(side.customers, side.run.low, np.nan))
    names = by_id(pipes["size"].to_numpy(dtype=object), pipes["pipe"].tolist(), drawn.link_ids, "")
    layers = [_size_layer(replace(size[0], names=names if any(names) else None), size[1])]
    if size[1]:
        new, old, same = size[0].values, size[1].values, shown("diameter_mm", 1e3 * SAME_BORE)
        tests = [abs(new - old) <= same, new < old, new > old, new > 0, old > 0]
        colours = {"unchanged": GREY, "smaller": BLUE, "larger": ORANGE, "new": BLACK, "removed": RED}
        layers.append(_named_layer("change", "Change of size", np.select(tests, range(5), np.nan), colours))
    if "verdict" in pipes:
        colours = {"right": GREY, "oversized": BLUE, "undersized": RED}
        classes = pipes["verdict"].map({name: at for at, name in enumerate(colours)}).to_numpy(dtype=float)
        classes = by_id(classes, pipes["pipe"].tolist(), drawn.link_ids)
        layers.append(_named_layer("verdict", "Size against the formula's", classes, colours))
    speeds, fastest = [0.5, 1, 3, 5] if units.us else [0.1, 0.5, 1, 1.5], shown("v_m_s", criteria.max_velocity)
    steepest, least = 1e3 * criteria.max_slope, shown("pressure_m", criteria.min_pressure)
    layers += [
        _capped_layer("velocity", "Highest velocity, base case", velocity, list(speeds), fastest),
        _capped_layer("slope", "Highest head-loss slope, base case", slope, [1, 2, 5, 10], steepest),
        _pressure_layer("pressure", "Lowest pressure where water is drawn, base case", pressure, least, units.us),
    ]
    margin = _shown("margin_m", by_id(nodes["margin_m"].to_numpy(), nodes["node"].tolist(), drawn.node_ids), units)
    layers.append(_pressure_layer("margin", "Pressure to spare, worst case", (margin, None), 0, units.us))
    if (hydrants := findings.tables.get("hydrants")) is not None:
        layers.append(_fire_layer(hydrants, drawn))
    if "max_age_h" in nodes:
        layers.append(_age_layer(nodes, drawn))
    return layers


def _fire_layer(hydrants: pd.DataFrame, drawn: Drawing) -> Layer:
    """Hydrants may need different flows, so each is shown against its own. Red is a fire that is not met."""
    share = (100 * hydrants["available_flow_lps"] / hydrants["required_flow_lps"]).to_numpy()
    share = np.where(hydrants["met"], np.maximum(share, 100), np.minimum(share, 99))
    values = Column("fire", "Available flow", "%", by_id(share, hydrants["node"].tolist(), drawn.node_ids), 0)
    title = f"Available fire flow over the required, on top of {hydrants['drawn_on'].iloc[0]} demand"
    breaks = [100, 110, 125, 150, 200]
    return Layer("fire", title, True, values, None, breaks, _PRESSURES, _ranges(breaks))


def _age_layer(nodes: pd.DataFrame, drawn: Drawing) -> Layer:
    def side(name: str) -> Column:
        ages = nodes[name].where(nodes["draws_water"] | ~nodes["draws_water"].any()).to_numpy()
        return column(name, by_id(ages, nodes["node"].tolist(), drawn.node_ids), None)

    after, before = side("max_age_h"), side("max_age_before_h") if "max_age_before_h" in nodes else None
    step = _round_step(max(np.nanmax(after.values), 0.1) / len(_BLUES))
    breaks = [step * each for each in range(1, len(_BLUES))]
    return Layer("age", "Highest water age where water is drawn", True, after, before, breaks, _BLUES, _ranges(breaks))
