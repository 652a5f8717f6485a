"""The work done so far. Budgets are set in work, never by the clock, so that a seed gives one answer.

Work is in nominal seconds: counts of operations, each at about the time that it takes on an office computer.
"""

from dataclasses import dataclass

_CACHED_LINKS = 4000  # a larger model no longer fits a processor's cache, and each link takes longer


@dataclass
class Meter:
    runs: int = 0  # steady solutions and extended periods
    work: float = 0.0

    def solved(self, links: int, trials: int) -> None:
        """One hydraulic step, and the reading of its results."""
        self.work += 4e-5 + links * (3e-7 + 8e-8 * trials) * max(links / _CACHED_LINKS, 1.0) ** 0.2

    def prepared(self, links: int) -> None:
        """Sizes and conditions were set for a run."""
        self.work += 2e-4 + links * 2e-7

    def factorised(self, links: int) -> None:
        self.work += 4e-4 + links * 7e-7

    def substituted(self, entries: int) -> None:
        """Right-hand sides with so many entries went through a factorisation."""
        self.work += 1.2e-4 + entries * 3.5e-8

    def programmed(self, entries: int, iterations: int, integer: bool) -> None:
        """A linear or integer program with so many entries was solved."""
        self.work += 5e-4 + entries * 2e-7 + max(iterations, 0) * (1e-5 + entries * 1e-9) * (1 + 5 * integer)
        self.work += 8e-3 * integer

    def screened(self, entries: int) -> None:
        """One pass over a table of so many numbers."""
        self.work += 5e-5 + entries * 5e-9
