"""A model judged as it is, with the size that the formula suggests for each pipe."""

from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment, assess
from netsize.sizing.constraints.rating import pressures_to_hold
from netsize.sizing.slopes import Working, size_for_slope
from netsize.sizing.variables.offers import AS_IT_IS
from netsize.sizing.variables.pipes import USUAL_SLOPE, pipe_sizes
from netsize.spec.design import SAME_BORE
from netsize.spec.quantities import PASCAL_PER_METRE


@dataclass(frozen=True, eq=False)
class Review:
    """Arrays are by chosen pipe."""

    study: Study
    assessments: tuple[Assessment, ...]  # the model's own accuracy first
    links: np.ndarray
    working: Working
    own: np.ndarray  # the row of the pipe's whole catalog that has its bore, or AS_IT_IS
    suggested: np.ndarray  # a row of its catalog from min_size up
    oversized: np.ndarray
    below_min_size: np.ndarray


def review(study: Study) -> Review:
    """The study's design must have `existing = "replace"`, so that every size is on offer."""
    design, pipes = study.design, pipe_sizes(study, pressures_to_hold(study))
    links, bore = pipes.links, study.input_sizes.bore[pipes.links]
    own, below = np.full(len(links), AS_IT_IS), np.zeros(len(links), dtype=bool)
    rating = np.full(len(study.sized), np.inf)
    for index, (offered, whole) in enumerate(zip(design.catalogs, design.whole_catalogs, strict=True)):
        here = design.catalog_of[links] == index
        # Of two classes with one bore the last is the stronger, and a check gives the benefit of the doubt.
        row = len(whole.bore) - 1 - abs(bore[here, None] - whole.bore[::-1]).argmin(axis=1)
        own[here] = np.where(matches := abs(whole.bore[row] - bore[here]) < SAME_BORE, row, AS_IT_IS)
        metres = whole.pressure_rating[row] / (PASCAL_PER_METRE * study.network.units.specific_gravity)
        rating[links[here]] = np.where(matches & ~np.isnan(metres), metres, np.inf)
        too_small = ~np.isin(whole.bore[row], offered.bore) | (bore[here] < 0.9 * offered.bore[0])
        below[here] = too_small & (offered.min_size > 0)
    assessments = tuple(assess(study, replace(study.input_sizes, rating=rating), fine) for fine in study.accuracies)
    slope = np.nan_to_num(design.target_slope[links], nan=USUAL_SLOPE)
    position, working = size_for_slope(study, pipes, assessments[0].flow.value[links], slope)
    oversized = abs(pipes.bore - bore[:, None]).argmin(axis=1) > position[pipes.group]
    return Review(study, assessments, links, working, own, pipes.chosen(pipes.entry, position), oversized, below)
