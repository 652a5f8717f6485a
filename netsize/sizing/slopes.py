"""From target slopes to sizes and back, through the diameter formula. Arrays are by sized pipe."""

from dataclasses import dataclass

import numpy as np

from netsize.formulas import colebrook_slope, design_diameter, equivalent_roughness
from netsize.hydraulics.study import Study
from netsize.model.topology import head_driven
from netsize.sizing.assessment import assess
from netsize.sizing.variables.pipes import PipeSizes

_JUST_UNDER = 0.999  # of a size, so that rounding up by hand gives that size and not the next
_FLOW_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Working:
    """The figures from which an engineer can redo each pipe by hand."""

    flow: np.ndarray
    slope: np.ndarray
    roughness: np.ndarray
    diameter: np.ndarray


def sand_roughness(study: Study, flow: np.ndarray, bore: np.ndarray, roughness: np.ndarray) -> np.ndarray:
    """The model's own, or else that at which Colebrook-White gives the model's loss at this flow and size."""
    law = study.simulator.law
    if law.headloss == "D-W":
        return roughness
    return equivalent_roughness(flow, bore, law.slope(flow, bore, roughness), law.viscosity)


def working_for_size(study: Study, flow: np.ndarray, bore: np.ndarray, roughness: np.ndarray) -> Working:
    """The target slopes at which the formula gives these sizes."""
    viscosity, formula = study.network.viscosity, study.design.formula
    sand, aim = sand_roughness(study, flow, bore, roughness), _JUST_UNDER * bore
    slope = exact = colebrook_slope(flow, aim, sand, viscosity)
    for _ in range(3):
        diameter = design_diameter(flow, slope, sand, viscosity, formula)
        slope = np.clip(slope * np.where(flow > 0, diameter / aim, 1.0) ** 4.5, exact / 100, exact * 100)
    return Working(flow, slope, sand, design_diameter(flow, slope, sand, viscosity, formula))


def size_for_slope(
    study: Study, pipes: PipeSizes, flow: np.ndarray, slope: np.ndarray | float
) -> tuple[np.ndarray, Working]:
    """The formula's diameter, snapped up. The roughness depends on the size, so that takes a few rounds."""
    position, slopes = pipes.widest // 2.0, np.broadcast_to(slope, flow.shape)
    for _ in range(3):
        bore, roughness = pipes.chosen(pipes.bore, position), pipes.chosen(pipes.roughness, position)
        sand = sand_roughness(study, flow, bore, roughness)
        diameter = design_diameter(flow, slopes, sand, study.network.viscosity, study.design.formula)
        position = np.minimum(pipes.at_least(diameter), pipes.widest)
    return position, Working(flow, slopes, sand, diameter)


def snap(study: Study, pipes: PipeSizes, position: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """A mix of sizes has a slope at its design flow; take the size nearest to the formula's diameter for that."""
    sizes = pipes.sizes(position)
    viscosity, bore = study.network.viscosity, sizes.bore[pipes.links]
    sand = sand_roughness(study, flow, bore, sizes.roughness[pipes.links])
    slope = colebrook_slope(flow, bore, sand, viscosity)
    diameter = np.where(flow > 0, design_diameter(flow, slope, sand, viscosity, study.design.formula), bore)
    return np.clip(pipes.nearest(diameter), np.floor(position), np.ceil(position))


class Targets:
    """The sizes that given slopes ask for. A head-driven pipe's flow is held, or it would grow with the pipe."""

    def __init__(self, study: Study, pipes: PipeSizes, flow: np.ndarray, others: np.ndarray) -> None:
        """`flow`, by link, is the first guess. Groups without a given slope stay at `others` meanwhile."""
        self._study, self._pipes = study, pipes
        self._slope = study.design.target_slope[pipes.links]
        self.given = ~np.isnan(self._slope)
        self.held = head_driven(study.network)[pipes.links]
        self._size_for(flow[pipes.links])
        for _ in range(_FLOW_ROUNDS if study.simulator.steady else _FLOW_ROUNDS // 4):
            wanted = self.wanted
            flow = assess(study, pipes.sizes(np.where(wanted < 0, others, wanted)), False, {}).flow.value
            self._size_for(np.where(self.held, self.working.flow, flow[pipes.links]))
            if np.array_equal(wanted, self.wanted):
                break

    def _size_for(self, flow: np.ndarray) -> None:
        slope = np.where(self.given, self._slope, 1e3)  # so steep as to ask for nothing
        position, self.working = size_for_slope(self._study, self._pipes, flow, slope)
        self.wanted = np.where(self._pipes.by_group(self.given, np.logical_or), position, -1.0)

    def follow(self, flow: np.ndarray, position: np.ndarray, may_grow: bool) -> bool:
        """Take up flows that a repair has raised, and say whether a pipe must now grow.

        Unless it `may_grow`, such a pipe is held at its earlier flow instead.
        """
        earlier = self.working.flow
        self._size_for(np.where(self.held, earlier, np.maximum(earlier, flow)))
        outgrown = (self.wanted > position)[self._pipes.group] & (self.working.flow > earlier * 1.001)
        if outgrown.any() and not may_grow:
            self.held = self.held | outgrown
            self._size_for(np.where(outgrown, earlier, self.working.flow))
        return bool(outgrown.any() and may_grow)
