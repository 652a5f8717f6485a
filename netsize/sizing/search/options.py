"""What a caller asks of a search, and how much work that buys."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

EFFORTS = ("quick", "thorough")

_LEAST_WORK = 3.0  # nominal seconds: about what it takes to start Python and import WNTR
# One assessment's work, to this power and times this factor: 20 assessments of a small town, and 7 of a large city.
_ASSESSMENTS, _SCALING = 14.0, 0.8
_UTMOST_WORK, _UTMOST_ASSESSMENTS, _LEAST_PATIENCE = 18.0, 13.0, 1.5
_ENOUGH_ASSESSMENTS, _MOST_CAUTION = 60, 5.0  # a budget of fewer is tight, and widens the cushions by up to so much
_MANY_TANKS = 16  # each is one more chance for a run to miss, so twice as many double the cushions


@dataclass(frozen=True)
class Progress:
    """Where a search stands."""

    stage: str
    share: float  # of the planned work, from 0 to 1
    cost: float | None  # of the best design that meets the criteria; None before there is one
    runs: int


@dataclass(frozen=True)
class Options:
    thorough: bool = False
    seed: int = 0
    deadline: float | None = None  # on the monotonic clock
    executor: Executor | None = None
    on_event: Callable[[Progress], bool | None] | None = None  # returns True to stop the search


@dataclass(frozen=True)
class Budget:
    """In the meter's nominal seconds."""

    assessment: float  # one, of every case
    tanks: int = 0
    share: float = 1.0  # of the usual work
    left: float = math.inf  # of the utmost, after earlier searches

    @property
    def work(self) -> float:
        """For the search at the quick effort. The thorough effort adds to it."""
        return self.share * (_LEAST_WORK + _ASSESSMENTS * self.assessment**_SCALING)

    @property
    def utmost(self) -> float:
        """For a search that finds nothing which passes: with the last check, under ten plain runs in WNTR."""
        usual = self.share * (_UTMOST_WORK + _UTMOST_ASSESSMENTS * self.assessment)
        return min(max(usual, _LEAST_PATIENCE * self.work), self.left)

    @property
    def is_tight(self) -> bool:
        """Assessments are so slow that only the last design is run at the fine accuracy too."""
        return self.work < _ENOUGH_ASSESSMENTS * self.assessment

    def for_single_steps(self, spent: float) -> float:
        """What is left after that share of the budget, but enough to give a small model's reasons."""
        return max((1 - spent) * self.work, _LEAST_WORK / 3)

    @property
    def caution(self) -> float:
        """Where few assessments can be afforded, wider cushions are cheaper than designs that fail."""
        for_few_runs = min(max(_ENOUGH_ASSESSMENTS * self.assessment / self.work, 1.0), _MOST_CAUTION)
        return for_few_runs * min(max(self.tanks / _MANY_TANKS, 1.0), 2.0)
