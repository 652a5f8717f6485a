"""A model judged as it is, with the size that the formula suggests for each pipe."""

from dataclasses import dataclass

import numpy as np

from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment, assess
from netsize.sizing.slopes import Working, size_for_slope
from netsize.sizing.variables.pipes import USUAL_SLOPE, pipe_sizes


@dataclass(frozen=True, eq=False)
class Review:
    """Arrays are by chosen pipe."""

    study: Study
    assessments: tuple[Assessment, ...]  # the model's own accuracy first
    links: np.ndarray
    working: Working
    nearest: np.ndarray  # the row of the pipe's catalog that is nearest to its bore
    suggested: np.ndarray


def review(study: Study) -> Review:
    """The study's design must have `existing = "replace"`, so that every size is on offer."""
    assessments = tuple(assess(study, study.input_sizes, fine) for fine in study.accuracies)
    pipes = pipe_sizes(study)
    links = pipes.links
    slope = np.nan_to_num(study.design.target_slope[links], nan=USUAL_SLOPE)
    position, working = size_for_slope(study, pipes, assessments[0].flow.value[links], slope)
    nearest = abs(pipes.bore - study.input_sizes.bore[links, None]).argmin(axis=1)
    return Review(study, assessments, links, working, nearest, pipes.chosen(pipes.entry, position))
