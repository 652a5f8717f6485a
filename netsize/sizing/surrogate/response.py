"""What moves would do to a solved design's margins and cost, by its sensitivities."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from netsize.sizing.constraints.rows import FLOW, HEAD, Entries
from netsize.sizing.surrogate.point import Point
from netsize.sizing.variables.pipes import Shape, between
from netsize.sizing.variables.vector import Moves

HUGE = 1e7  # m; placeholder sizes give margins and effects that would overflow a program
_CLEARLY = 0.3  # m of margin: 3 % of a velocity
_AT_ONCE = 4_000_000  # numbers


@dataclass(frozen=True, eq=False)
class PipeMoves:
    """The same moves, pipe by pipe. Tables are (snapshots, pipes moved)."""

    pipes: np.ndarray
    links: np.ndarray
    owner: np.ndarray  # the move
    old: Shape
    new: Shape
    flow_ratio: np.ndarray
    extra_loss: np.ndarray


def _flow_ratio(loss_ratio: np.ndarray, firmness: np.ndarray, power: float) -> np.ndarray:
    """A pipe's new flow over its old, when its loss at the old flow changes and the rest of the network is linear."""
    loose = 1 - firmness
    a, b, c = loose * loss_ratio, power * firmness, loose + power * firmness
    ratio = 2 * c / (b + np.sqrt(b**2 + 4 * a * c))  # exact for a square law
    return ratio - (a * ratio**power + b * ratio - c) / (power * a * ratio ** (power - 1) + b)


def _pipe_moves(point: Point, moves: Moves, whole: bool) -> PipeMoves:
    study, sized = point.surrogate.study, point.surrogate.variables.pipes
    of_pipes = np.flatnonzero(moves.group < sized.count)
    pipes, owner = sized.members(moves.group[of_pipes])
    owner, links, law = of_pipes[owner], sized.links[pipes], study.simulator.law
    old, new = sized.shape(pipes, moves.start[owner]), sized.shape(pipes, moves.end[owner])
    length, minor, flow = study.network.length[links], study.network.minor_loss[links], point.pipe_flows[:, pipes]
    some_flow = np.maximum(abs(flow), 1e-9)
    loss = law.loss(some_flow, old.bore, old.roughness, length, minor)
    loss_ratio = law.loss(some_flow, new.bore, new.roughness, length, minor) / loss
    power = 2.0 if law.headloss == "C-M" else 1.852
    ratio = _flow_ratio(loss_ratio, point.firmness[:, pipes], power) if whole else np.ones((len(flow), 1))
    extra_loss = np.sign(flow) * loss * (loss_ratio * ratio**power - 1 - power * (ratio - 1))
    study.meter.screened(60_000 + (40 if whole else 24) * flow.size)
    return PipeMoves(pipes, links, owner, old, new, ratio, extra_loss)


class Response:
    """Small moves keep each pipe's flow. `whole` moves, of a size or more, also let its flow find another way.

    Its `moves` are priced with what they do to the running cost.
    """

    def __init__(self, point: Point, moves: Moves, whole: bool) -> None:
        self.point, self.moves, variables = point, moves, point.surrogate.variables
        self.pipes = moved = _pipe_moves(point, moves, whole)
        self._links, self._owner, self._extra_loss = moved.links, moved.owner, moved.extra_loss
        for block, part in variables.parts:
            own = np.flatnonzero((moves.group >= part.start) & (moves.group < part.stop))
            taken = moves.take(own)
            links, owner, extra_loss = block.losses(replace(taken, group=taken.group - part.start), point.solution)
            order = np.argsort(np.r_[self._owner, own[owner]], kind="stable")
            self._links, self._owner = np.r_[self._links, links][order], np.r_[self._owner, own[owner]][order]
            self._extra_loss = np.hstack([self._extra_loss, extra_loss])[:, order]
        before, after = (between(variables.resistance, moves.group, each) for each in (moves.start, moves.end))
        self.extra_resistance = after - before
        if point.running:
            running = self._through_network(list(point.running.entries(np.zeros(1, dtype=int))), 1)[0]
            direct = point.running.direct(self).toarray()[0] if point.running.direct else 0.0
            self.moves = replace(moves, cost=moves.cost + running + direct)

    @cached_property
    def _direct(self) -> list[sparse.csr_array | None]:
        return [rows.direct(self) if rows.direct else None for rows in self.point.rows]

    def ties(self) -> Iterator[tuple[np.ndarray, sparse.csr_array]]:
        """Of each block that ties sizes to each other, the margins and the moves' effects."""
        for part in self.point.parts:
            if part.block.ties_sizes and part.rows.direct:
                yield part.table(self.point.margins).ravel(), part.rows.direct(self)

    def own_room(self) -> np.ndarray:
        """The share of each move that the limits on its own pipes allow, if their flows stay."""
        room = np.ones(len(self.moves))
        for part, direct in zip(self.point.parts, self._direct, strict=True):
            if part.block.bounds_moves and direct is not None:
                effects = direct.tocoo()
                spare = np.maximum(part.table(self.point.margins).ravel()[effects.row], 0)
                np.minimum.at(room, effects.col, np.where(effects.data < 0, spare / (1e-12 + abs(effects.data)), 1.0))
        return room

    def overloads(self) -> np.ndarray:
        """By move, whether it breaks a limit on its own pipe, or misses one by more than before."""
        broken = np.zeros(len(self.moves), dtype=bool)
        for part in self.point.parts:
            if part.block.bounds_moves and part.rows.likely:
                table = part.table(self.point.margins)
                own, effect = part.rows.likely(self, table)
                broken[self.pipes.owner[np.maximum(table.ravel()[own], 0) + effect < -_CLEARLY]] = True
        return broken & (self.moves.end < self.moves.start)

    def likely_breaches(self) -> tuple[np.ndarray, np.ndarray]:
        """By move, the row that it is likeliest to break, and a low guess of that margin after it."""
        rows, least = np.zeros(len(self.moves), dtype=int), np.full(len(self.moves), np.inf)
        for part in self.point.parts:
            if part.rows.likely:
                table = part.table(self.point.margins)
                own, effect = part.rows.likely(self, table)
                after = np.maximum(table.ravel()[own], 0) + effect
                order = np.argsort(-after, kind="stable")  # so that a group's worst pipe comes last
                order = order[after[order] < least[self.pipes.owner[order]]]
                rows[self.pipes.owner[order]], least[self.pipes.owner[order]] = part.first + own[order], after[order]
        return rows, least

    def predict(self, shares: np.ndarray) -> np.ndarray:
        """All margins, after each move is made to its share."""
        point, solution = self.point, self.point.solution
        changes, share = (np.empty(solution.head.shape), np.empty(solution.flow.shape)), shares[self._owner]
        for at, extra in enumerate(self._extra_loss):
            extra_loss = np.bincount(self._links, extra * share, solution.flow.shape[1])
            head, flow = point.sensitivity(at).forward(extra_loss[:, None])
            changes[HEAD][at], changes[FLOW][at] = head[:, 0], flow[:, 0]
        parts = (
            rows.change(changes).ravel() + (0 if direct is None else direct @ shares)
            for rows, direct in zip(point.rows, self._direct, strict=True)
        )
        return point.margins + np.concatenate(list(parts))

    def effects(self, rows: np.ndarray) -> np.ndarray:
        """(rows, moves): what each move alone does to each of some margins."""
        effects = np.zeros((len(rows), len(self.moves)), dtype=np.float32)
        step = max(1, _AT_ONCE // max(len(self._links), self.point.solution.flow.shape[1]))
        for first in range(0, len(rows), step):
            some, entries, direct_effects = rows[first : first + step], [], []
            for part, direct in zip(self.point.parts, self._direct, strict=True):
                mine, own = part.own(some)
                if len(mine):
                    entries += [each._replace(row=mine[each.row]) for each in part.rows.entries(own)]
                    direct_effects += [] if direct is None else [(mine, direct[own].toarray())]
            found = self._through_network(entries, len(some))
            for mine, table in direct_effects:
                found[mine] += table
            effects[first : first + step] = np.clip(found, -HUGE, HUGE)
        return effects

    def _through_network(self, entries: Sequence[Entries], count: int) -> np.ndarray:
        """(rows, moves), by one adjoint solve for each row in each snapshot that it depends on."""
        effects, solution = np.zeros((count, len(self._links))), self.point.solution
        if entries:
            kind = np.concatenate([np.full(len(each.row), each.quantity) for each in entries])
            row, snapshot, index, coefficient = map(np.concatenate, zip(*(each[1:] for each in entries), strict=True))
            for at in np.unique(snapshot).tolist():
                here = np.flatnonzero(snapshot == at)
                asked, column = np.unique(row[here], return_inverse=True)
                seeds: list[np.ndarray | None] = []
                for quantity, table in ((HEAD, solution.head), (FLOW, solution.flow)):
                    own, size = kind[here] == quantity, table.shape[1] * len(asked)
                    places = index[here[own]] * len(asked) + column[own]
                    seed = np.bincount(places, coefficient[here[own]], size).reshape(-1, len(asked))
                    seeds.append(seed if quantity == HEAD or own.any() else None)
                by_link = self.point.sensitivity(at).backward(*seeds)  # type: ignore[arg-type]
                effects[asked] += by_link[self._links].T * self._extra_loss[at]
                self.point.surrogate.study.meter.screened(20_000 + 2 * len(asked) * len(self._links))
        if len(self._links) == len(self.moves):
            return effects
        return np.add.reduceat(effects, np.searchsorted(self._owner, np.arange(len(self.moves))), axis=1)
