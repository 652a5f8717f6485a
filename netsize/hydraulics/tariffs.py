"""What a model says about energy: its pumps' prices, tariff patterns and efficiencies."""

from dataclasses import dataclass

import numpy as np

from netsize.hydraulics.engine import Engine
from netsize.hydraulics.toolkit import LinkValue, Option, Time

KW_PER_FLOW_AND_HEAD = 9.8023  # of water at 100 % efficiency, in m3/s and m, with EPANET's own constants


@dataclass(frozen=True, eq=False)
class Tariffs:
    prices: tuple[np.ndarray, ...]  # by pump: per kWh, in each period of its pattern
    pattern_start: int
    pattern_step: int
    demand_charge: float
    efficiency: float  # a fraction; of the pumps without a curve of it
    efficiency_curves: tuple[np.ndarray | None, ...]  # by pump: (flow, fraction) points

    def prices_at(self, times: np.ndarray) -> np.ndarray:
        """(times, pumps)."""
        period = (times + self.pattern_start) // self.pattern_step
        return np.array([own[period % len(own)] for own in self.prices]).reshape(len(self.prices), len(times)).T

    def efficiency_at(self, pump: int, flow: float) -> float:
        curve = self.efficiency_curves[pump]
        return float(np.clip(self.efficiency if curve is None else np.interp(flow, *curve.T), 0.01, 1.0))


def read_tariffs(engine: Engine) -> Tariffs:
    """A pump's own price and pattern each take the place of the global one, as in EPANET."""
    project, pumps = engine.project, engine.network.pumps
    patterns, price, pattern = project.patterns(), project.option(Option.PRICE), project.option(Option.PRICE_PATTERN)
    own = zip(engine.read(LinkValue.PRICE, pumps), engine.read(LinkValue.PRICE_PATTERN, pumps), strict=True)
    curves = engine.read(LinkValue.EFFICIENCY_CURVE, pumps).astype(int).tolist()
    return Tariffs(
        tuple((its_price or price) * patterns[int(its_pattern or pattern)] for its_price, its_pattern in own),
        engine.demands.pattern_start,
        project.time(Time.PATTERN_STEP),
        project.option(Option.DEMAND_CHARGE),
        project.option(Option.EFFICIENCY) / 100,
        tuple(project.curve(at) * [engine.flow_factor, 0.01] if at else None for at in curves),
    )
