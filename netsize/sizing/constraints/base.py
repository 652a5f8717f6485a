"""What a constraint is: its judgement of a run, its rows for the search, and its words."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run, TimeStep
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.rows import PER_FRACTION, Block
from netsize.spec.quantities import digits, show

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.problem import Problem
    from netsize.sizing.surrogate.surrogate import Surrogate

ALLOWED_FALL = 0.1  # m; of a junction that the input already leaves below its limit
NOT_FOUND = "No design was found that meets this along with the other criteria."
SI_UNITS = {"pressure": "m", "length": "m", "velocity": "m/s", "slope": "m/m", "flow": "m3/s", "energy": "kWh"}
SI_UNITS |= {"diameter": "m", "count": ""}
_ROUND_OFF = 1e-6
_LEEWAY = 0.02  # of a value that is over its limit: it may stay about where it is
_TOTALS = "pumps", "tanks", "model"
_NODES = "junction", "tank", "reservoir"


@dataclass(frozen=True, eq=False)
class Reading:
    """One constraint in one case. `elements` index its members, and `steps` index the run."""

    constraint: "Constraint"
    case: int
    elements: np.ndarray
    values: np.ndarray
    limits: np.ndarray
    steps: np.ndarray

    @property
    def excess(self) -> np.ndarray:
        """How far each value is on the wrong side of its limit."""
        return self.constraint.sign * (self.limits - self.values)

    def take(self, chosen: np.ndarray) -> "Reading":
        arrays = {name: getattr(self, name)[chosen] for name in ("elements", "values", "limits", "steps")}
        return replace(self, **arrays)

    def breached(self) -> "Reading | None":
        beyond = self.excess > _ROUND_OFF
        return self.take(beyond) if beyond.any() else None


@dataclass(frozen=True, eq=False)
class Violation:
    """One element that misses its limit."""

    assessment: "Assessment"
    case: int
    step: int
    element: int
    value: float
    limit: float
    searched: bool  # False in a check
    best: float | None  # the best value that any sizes give, where that is known to miss


class Constraint:
    """Subclass it, and add the class to the registry. It holds no state: one instance is as good as another."""

    name: ClassVar[str]  # in the table of violations
    element: ClassVar[str]  # "junction", "pipe", "tank" and so on; "pumps", "tanks" or "model" for a total
    quantity: ClassVar[str]
    words: ClassVar[str]
    remedy: ClassVar[str] = ""
    is_upper: ClassVar[bool] = False
    per_step: ClassVar[bool] = False  # it holds at each time step, so a step that fails can become a snapshot
    is_indivisible: ClassVar[bool] = False  # an input that misses it at one element is taken to miss it at all
    cushion: ClassVar[float] = 0.0  # of margin, where tank levels make each run differ a little from the last

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    @property
    def sign(self) -> float:
        return -1.0 if self.is_upper else 1.0

    # Judgement

    def members(self, study: Study) -> np.ndarray:
        """The nodes or links that it is about."""
        if self.element in _TOTALS:
            return np.zeros(1, dtype=int)
        return np.arange(len(study.network.node_ids if self.element in _NODES else study.network.link_ids))

    def nodes_of(self, study: Study, elements: np.ndarray) -> np.ndarray:
        """Where in the network these members lie. A total lies nowhere."""
        places = self.members(study)[elements[:0] if self.element in _TOTALS else elements]
        return places if self.element in _NODES else study.network.ends[places].ravel()

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        """By member, or by step and member. Infinite where there is none."""
        raise NotImplementedError

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray | None]:
        """By member with the step of each, or by step and member with None. NaN is not judged."""
        raise NotImplementedError

    def out_of_reach(self, problem: "Problem", breach: Reading, assessment: "Assessment") -> list[Reading]:
        """The part of a breach that no sizes mend, with the best values that they can give."""
        return []

    def tolerated(self, study: Study, breach: Reading) -> np.ndarray:
        """The limits that take the place of those given up. NaN asks for `like_input`."""
        least = ALLOWED_FALL * (self.quantity in ("pressure", "length"))
        return breach.values - self.sign * np.maximum(_LEEWAY * abs(breach.values), least)

    def like_input(self, study: Study, case: int, fine: bool) -> np.ndarray:
        """By member, the limit that means "no worse than the input"."""
        raise NotImplementedError

    def worsened(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Which values do harm, where the input misses the limit too."""
        return np.zeros(len(values), dtype=bool)

    # For the search

    def scale(self, limits: np.ndarray) -> np.ndarray | float:
        """From the quantity to a margin."""
        if self.quantity in ("pressure", "length", "count"):
            return 1.0
        return PER_FRACTION / np.where(np.isfinite(limits), np.maximum(abs(limits), 1e-3), 1.0)

    def shortfall(self, breach: Reading) -> np.ndarray:
        """The margin that is missing."""
        return breach.excess * self.scale(breach.limits)

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        """Its rows. A constraint without any is judged, but not aimed for."""
        yield from ()

    def least_bores(self, study: Study) -> Callable[[np.ndarray], np.ndarray] | None:
        """For a constraint on the sizes alone: from the bores by link, the least that each may be."""
        return None

    def blamed(self, problem: "Problem", assessment: "Assessment") -> list[Reading]:
        """Tighter limits of its own, that would mend the breaches of other constraints."""
        return []

    def admissible(self, surrogate: "Surrogate", step: TimeStep) -> TimeStep:
        """A time step as it would be if this constraint held."""
        return step

    # Words

    def name_of(self, study: Study, element: int) -> str:
        if self.element in _TOTALS:
            return self.element
        ids = study.network.node_ids if self.element in _NODES else study.network.link_ids
        return ids[study.remember((self, "members"), lambda: self.members(study))[element]]

    def reason(self, study: Study, element: int, own: bool) -> str:
        """What stands in the way of a smaller size. `own` says that the element is that very pipe."""
        return f"{self.words} {'at' if self.element in _NODES else 'in'} {self.name_of(study, element)}"

    def shown(self, study: Study, value: float, other: float) -> str:
        """With enough digits to tell it from the other."""
        if self.quantity in ("energy", "count"):
            return f"{digits(value, other)} {SI_UNITS[self.quantity]}"
        return show(value, self.quantity, study.network.units, other)

    def reported(self, study: Study, found: Violation) -> tuple[float, float]:
        """The value and the limit, as people know them."""
        return found.value, found.limit

    def fault(self, study: Study, found: Violation, when: str) -> str:
        name = self.name_of(study, found.element)
        subject = f"The {name}" if name == self.element else f"{self.element.capitalize()} {name}"
        has, needs = self.reported(study, found)
        value, limit = self.shown(study, has, needs), self.shown(study, needs, has)
        return f"{subject}: {self.words} {value} ({when}); needs at {'most' if self.is_upper else 'least'} {limit}."

    def advice(self, study: Study, found: Violation) -> str:
        if not found.searched:
            return "" if self.element in ("junction", "pipe") else self.remedy
        return f"{NOT_FOUND if found.best is None else 'No pipe size changes this.'} {self.remedy}"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        """What an engineer should look at, though no limit is missed."""
        yield from ()
