"""What a search minimises."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints.rows import Rows, Solution

if TYPE_CHECKING:
    from netsize.sizing.surrogate.surrogate import Surrogate


class CapitalCost:
    """The price of the variables alone. A subclass adds a cost that depends on the heads and flows."""

    def running_cost(self, study: Study, assessment: Assessment) -> float:
        return 0.0

    def running_rows(self, surrogate: "Surrogate") -> Callable[[Solution], Rows] | None:
        """The same cost from the snapshots, as a single row."""
        return None
