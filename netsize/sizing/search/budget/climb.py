"""From any design to the best one near it, on the snapshots: choose bundles by the sensitivities, and simulate."""

from dataclasses import dataclass, field

import numpy as np

from netsize.sizing.resilience import LEAST_PRICE, Allowance, Resilience
from netsize.sizing.search.budget.bundles import REACH, Bundles, best_bundles, random_forest, singles
from netsize.sizing.search.budget.knapsack import Knapsack
from netsize.sizing.search.local_search import neighbours
from netsize.sizing.surrogate.point import NO_ROWS, Point
from netsize.sizing.surrogate.response import Response

_STEPS = tuple(step for step in range(-REACH, REACH + 1) if step)
_MOST_STEPS, _ATTEMPTS = 40, 4  # of one climb; and simulations for one step
_ROUGH_STEPS = 14  # where tanks make the snapshots too rough for more
_ROWS, _PASSES = 40, 3  # rows that join a plan at a time, and how often
_CLEARLY = -0.5  # m; a move that leaves its own pipe's limit with less is not offered
# Bundles are sought for each of these: times the price of money, times those of the rows, and the share of a move's
# gain that is distrusted.
_TRIALS = np.array(
    [
        (0.5, 1, 0),
        (0.75, 1, 0),
        (0.9, 0.5, 0),
        (1, 1, 0),
        (1.1, 2, 0),
        (1.3, 1, 0),
        (2, 1, 0),
        (0.8, 1, 0.1),
        (1.25, 1, 0.1),
    ]
)
_FIRST_PENALTY, _PENALTY_STEP, _PENALTY_RISES = 0.5, 6.0, 4  # a missing metre, in metres more at every customer
_OVERSPENT = 1e4  # of the index, for spending twice the budget
_MONEY, _TRAVEL = 0, 1  # the knapsack's first limits; the surrogate's rows follow
_FEWEST_MOVES = 4
_HOPE = 4  # times the last step's gain: what a climb may yet gain
_WORTHWHILE = 2e-5  # of the index


@dataclass(eq=False)
class Climb:
    """`best` is the most resilient design on the way that the snapshots pass and the money buys."""

    objective: Resilience
    allowance: Allowance  # for the pipes alone
    point: Point
    rng: np.random.Generator
    tolerated: float = 0.0  # the shortfall that the snapshots show in a design which really passes
    rises: int = 0  # of the penalty. A climb that starts with some keeps nearer to the limits, and gains less
    best: Point | None = None
    best_index: float = -np.inf
    _rows: np.ndarray = field(default_factory=lambda: NO_ROWS)
    _prices: np.ndarray = field(default_factory=lambda: np.array([0.3, 0.0]))
    _travel: float = np.inf  # sizes in one step, over all pipes
    _penalty: float = 0.0

    def run(self, until: float, rival: float = -np.inf) -> Point | None:
        """Until the meter shows that much work, or the climb is too slow to pass a rival's index."""
        meter = self.objective.study.meter
        self._penalty = _FIRST_PENALTY * _PENALTY_STEP**self.rises * self.objective.worth_of_a_metre(self.point)
        if not np.isfinite(merit := self._noted(self.point)):
            return None
        most = _MOST_STEPS if self.point.surrogate.radius is None else _ROUGH_STEPS
        for done in range(most):
            earlier, merit = merit, self._step(merit)
            hope = self.objective.estimated(self.point) + _HOPE * (merit - earlier)
            stalled, short = merit - earlier < _WORTHWHILE, self.point.shortfall > self.tolerated
            if (
                meter.work > until
                or (done > 1 and hope < rival)
                or (stalled and (not short or self.rises == _PENALTY_RISES))
            ):
                break
            if short and (stalled or done >= most // 2) and self.rises < _PENALTY_RISES:
                self.rises, self._penalty = self.rises + 1, self._penalty * _PENALTY_STEP
                merit, self._travel = self._noted(self.point), max(self._travel, 8 * _FEWEST_MOVES)
        return self.best

    def _unspent(self, point: Point) -> float:
        return self.allowance.unspent(point.surrogate.variables.price(point.position))

    def _noted(self, point: Point) -> float:
        """The merit of a design, which is kept if it is the best."""
        index, unspent = self.objective.estimated(point), self._unspent(point)
        index += LEAST_PRICE * unspent
        if index > self.best_index and unspent >= 0 and point.shortfall <= self.tolerated:
            self.best, self.best_index = point, index
        return index - self._penalty * point.shortfall + _OVERSPENT * min(unspent, 0)

    def _response(self) -> Response | None:
        point, allowance = self.point, self.allowance
        moves = neighbours(point, _STEPS)
        moves = moves.take((moves.end >= allowance.lowest[moves.group]) & (moves.end <= allowance.highest[moves.group]))
        return Response(point, moves, whole=True) if len(moves) else None

    def _hopeless(self, response: Response) -> np.ndarray:
        """By move: it breaks a limit on its own pipe. There are too many of those to learn them row by row."""
        hopeless = np.zeros(len(response.moves), dtype=bool)
        for part in self.point.parts:
            if part.block.bounds_moves and part.rows.likely:
                table = part.table(self.point.margins)
                own, effect = part.rows.likely(response, table)
                hopeless[response.pipes.owner[np.maximum(table.ravel()[own], 0) + effect < _CLEARLY]] = True
        return hopeless

    def _step(self, merit: float) -> float:
        """Move to a design of more merit, if one is found. Gives the merit of the design in hand."""
        if (response := self._response()) is None:
            return merit
        point, moves, objective = self.point, response.moves, self.objective
        pipes = point.surrogate.variables.pipes
        price = pipes.by_group(pipes.price) / max(self.allowance.money, 1)
        saving = price[moves.group, moves.start.astype(int)] - price[moves.group, moves.end.astype(int)]
        worth, gain = objective.linearised(response)
        gain = gain + LEAST_PRICE * saving - self._hopeless(response)

        kept = (self._prices[2:] > 0) | (point.margins[self._rows] < -_CLEARLY)
        self._rows, self._prices = self._rows[kept], self._prices[np.r_[True, True, kept]]
        effects = np.vstack([saving, -abs(moves.end - moves.start), response.effects(self._rows)])
        effects = self._with_rows(response, effects, point.margins)
        money, rows, distrust = (_TRIALS * self.rng.lognormal(0, 0.05, _TRIALS.shape)).T
        gains = gain[:, None] + np.outer(saving, self._prices[_MONEY] * money) - np.outer(abs(gain), distrust)
        gains += np.outer(self._prices[1:] @ effects[1:], rows)
        bundles = singles(objective, point.position, moves, worth)
        bundles += best_bundles(objective, point.position, moves, worth, gains, random_forest(objective, self.rng))
        gain, error = bundles.gain + bundles.moves @ gain, np.zeros(len(point.margins))

        for _ in range(_ATTEMPTS):
            for _ in range(_PASSES):
                taken = self._chosen(bundles, gain, effects, point.margins + error)
                chosen, known = bundles.moves[taken].indices, len(effects)
                if not len(chosen):
                    return merit
                predicted = response.predict(np.bincount(chosen, minlength=len(moves)))
                if len(effects := self._with_rows(response, effects, predicted + error)) == known:
                    break
            trial = point.surrogate.evaluate(moves.applied(point.position, chosen))
            travel = -effects[_TRAVEL, chosen].sum()
            if (reached := self._noted(trial)) > merit:
                self.point, self._travel = trial, max(self._travel, 2 * travel)
                return reached
            # Allow for what the prediction missed, and go less far or without the boldest bundle.
            short = (trial.margins < 0) & np.isfinite(predicted)
            error[short] = np.minimum((trial.margins[short] - predicted[short]) / 2, error[short])
            effects, self._travel = self._with_rows(response, effects, trial.margins), max(travel / 2, _FEWEST_MOVES)
            if len(taken) <= _FEWEST_MOVES:
                gain[taken[abs(gain[taken] - bundles.gain[taken]).argmax()]] = -_OVERSPENT
        return merit

    def _with_rows(self, response: Response, effects: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """Plan on the rows that these margins break, too."""
        if not len(new := self.point.critical(margins, 0.0, self._rows, _ROWS)):
            return effects
        self._rows, self._prices = np.r_[self._rows, new], np.r_[self._prices, np.zeros(len(new))]
        return np.vstack([effects, response.effects(new)])

    def _chosen(self, bundles: Bundles, gain: np.ndarray, effects: np.ndarray, margins: np.ndarray) -> np.ndarray:
        point, rows = self.point, self._rows
        spare = np.r_[self._unspent(point), self._travel, margins[rows]].clip(-1e6, 1e6)
        penalty = np.r_[_OVERSPENT, self._penalty, self._penalty * point.weights[rows]]
        knapsack = Knapsack(
            gain, (bundles.moves @ effects.T).T, spare, penalty, bundles.nodes, point.surrogate.study.meter
        )
        taken, self._prices = knapsack.solve(self._prices, thorough=self.rises > 0)
        return taken
