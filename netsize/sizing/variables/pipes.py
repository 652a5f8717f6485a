"""The sizes of pipes: for each pipe or group of pipes, a row of options from narrow to wide."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.losses import LossLaw
from netsize.hydraulics.study import Study
from netsize.model.network import Network
from netsize.sizing.variables.offers import AS_IT_IS, offers
from netsize.spec.design import SAME_BORE
from netsize.spec.quantities import PASCAL_PER_METRE

LOSS_POWER = 4.87  # at a given flow, head loss goes about as bore to the minus this
USUAL_SLOPE = 5e-3  # where one slope is needed and none is given
_BELOW_TARGET = 10.0  # a size below a given slope's counts as this many times dearer for each doubling of its loss
_KEPT_TOO_WIDE = 3.0  # to keep a pipe that is wider than any on offer counts as this many times dearer than the widest


class Shape(NamedTuple):
    bore: np.ndarray
    roughness: np.ndarray
    area: np.ndarray


@dataclass(frozen=True, eq=False)
class PipeSizes:
    """Arrays by pipe are (pipes, options), and by group (groups, options). Short rows repeat their last option."""

    base: Sizes
    links: np.ndarray  # by pipe
    group: np.ndarray
    entry: np.ndarray  # the row of the pipe's catalog
    laid_bore: np.ndarray  # of the pipe that is laid, or left
    laid_roughness: np.ndarray
    price: np.ndarray
    rating: np.ndarray  # m of pressure
    bore: np.ndarray  # as the water sees it: a pipe and its twin count as one
    roughness: np.ndarray
    area: np.ndarray
    top: np.ndarray  # by group: the last position
    widest: np.ndarray  # the same, short of keeping a pipe that is wider than any on offer
    resistance: np.ndarray
    cost: np.ndarray  # what the search minimises
    unwanted_cost: np.ndarray  # the same, before any slope is given

    @property
    def count(self) -> int:
        return len(self.top)

    def by_group(self, values: np.ndarray, how: np.ufunc = np.add) -> np.ndarray:
        return how.reduceat(values, self._first_pipes[:-1], axis=0)

    @cached_property
    def _first_pipes(self) -> np.ndarray:
        return np.searchsorted(self.group, np.arange(self.group[-1] + 2))

    def members(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pipes of the groups, and for each the index of its group in `groups`."""
        if self.count == len(self.links):
            return groups, np.arange(len(groups))
        first, counts = self._first_pipes[groups], np.diff(self._first_pipes)[groups]
        owner = np.repeat(np.arange(len(groups)), counts)
        return first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner], owner

    def shape(self, pipes: np.ndarray, position: np.ndarray) -> Shape:
        """Some pipes, each at its position."""
        bore = between(self.bore, pipes, position, -LOSS_POWER)
        area = between(self.area, pipes, position, -LOSS_POWER / 2)
        return Shape(bore, between(self.roughness, pipes, position), area)

    def sizes(self, position: np.ndarray) -> Sizes:
        base = self.base
        arrays = base.bore.copy(), base.roughness.copy(), base.area.copy(), base.rating.copy()
        shape = self.shape(np.arange(len(self.links)), position[self.group])
        for array, values in zip(arrays, (*shape, self.chosen(self.rating, position)), strict=True):
            array[self.links] = values
        return Sizes(*arrays, base.duty)

    def chosen(self, table: np.ndarray, position: np.ndarray) -> np.ndarray:
        """From an array by pipe, each pipe's value at a whole position."""
        return table[np.arange(len(self.links)), position[self.group].astype(int)]

    def nearest(self, bore: np.ndarray) -> np.ndarray:
        """The whole position nearest to a bore by pipe; a group takes its widest member's."""
        return self._of_group(abs(self.bore - bore[:, None]).argmin(axis=1))

    def at_least(self, bore: np.ndarray) -> np.ndarray:
        return self._of_group((self.bore < bore[:, None] * (1 - 1e-9)).sum(axis=1))

    def _of_group(self, option: np.ndarray) -> np.ndarray:
        return np.minimum(self.by_group(option, np.maximum), self.top).astype(float)

    def wanting(self, wanted: np.ndarray) -> "PipeSizes":
        """Options that keep to the given positions or above, unless a criterion cannot be met so. -1 wants nothing."""
        rows, at = np.arange(self.count), np.maximum(wanted, 0).astype(int)
        price = self.unwanted_cost
        there, extra_loss = price[rows, at, None], self.resistance / self.resistance[rows, at, None] - 1
        cost = np.where(extra_loss > 0, there * (1 + _BELOW_TARGET * extra_loss), np.maximum(price, there))
        return replace(self, cost=np.where(wanted[:, None] >= 0, cost, price))


def between(table: np.ndarray, rows: np.ndarray, position: np.ndarray, power: float = 1.0) -> np.ndarray:
    """A table's values at positions that need not be whole; linear in value ** power."""
    below = position.astype(int)
    values = table[rows, below]
    if len(mixed := np.flatnonzero(position != below)):
        share, above = position[mixed] - below[mixed], table[rows[mixed], below[mixed] + 1]
        narrow = values[mixed]
        blend = (narrow**power * (1 - share) + above**power * share) ** (1 / power)
        values[mixed] = np.where(narrow == above, narrow, blend)
    return values


def pipe_sizes(study: Study, pressure: np.ndarray | None = None) -> PipeSizes:
    """`pressure` is what each link must hold, in m. Only the pressure classes that hold it are then on offer."""
    network, design, own = study.network, study.design, study.input_sizes
    # In order of id, so that the order of the file's lines does not steer the search.
    rank = np.argsort(np.argsort(np.array(network.link_ids)))
    for members in design.same_size:
        rank[members] = rank[members].min()
    links = np.flatnonzero(design.sized)
    links = links[np.argsort(rank[links], kind="stable")]
    group = np.unique(rank[links], return_inverse=True)[1]
    old_bore, old_roughness = own.bore[links, None], own.roughness[links, None]

    pascal_per_metre = PASCAL_PER_METRE * network.units.specific_gravity
    entry, top = offers(study, links, group, None if pressure is None else pressure[links] * pascal_per_metre)
    bore, roughness, price, rating = (np.zeros(entry.shape) for _ in range(4))
    for index, catalog in enumerate(design.catalogs):
        rows = design.catalog_of[links] == index
        bore[rows], price[rows] = catalog.bore[entry[rows]], catalog.cost[entry[rows]]
        roughness[rows] = catalog.roughness[network.units.headloss][entry[rows]]
        rating[rows] = catalog.pressure_rating[entry[rows]] / pascal_per_metre
    if design.existing == "upgrade":
        entry[abs(bore - old_bore) < SAME_BORE] = AS_IT_IS
    stays = entry == AS_IT_IS
    laid_bore = np.where(stays, old_bore, bore)
    laid_roughness = np.where(stays | np.isnan(roughness), old_roughness, roughness)
    rating = np.where(stays | np.isnan(rating), np.inf, rating)
    too_wide = stays & (design.existing == "replace")
    cost = np.where(too_wide, _KEPT_TOO_WIDE * price.max(axis=1, keepdims=True), np.where(stays, 0.0, price))
    price, cost = np.where(stays, 0.0, price) * network.length[links, None], cost * network.length[links, None]

    bore, roughness, area = laid_bore, laid_roughness, np.pi / 4 * laid_bore**2
    if design.existing == "parallel":
        joint_bore, joint_area = _with_twin(network, study.simulator.law, own, links, laid_bore, laid_roughness)
        bore, area = np.where(stays, old_bore, joint_bore), np.where(stays, area, joint_area)
        roughness = np.broadcast_to(old_roughness, bore.shape)
    firsts = np.searchsorted(group, np.arange(group[-1] + 1))
    resistance = np.add.reduceat(network.length[links, None] * bore**-LOSS_POWER, firsts)
    by_pipe = entry, laid_bore, laid_roughness, price, rating, bore, roughness, area
    top, widest = (np.minimum.reduceat(last, firsts) for last in (top, top - too_wide.any(axis=1)))
    cost = np.add.reduceat(cost, firsts)
    return PipeSizes(own, links, group, *by_pipe, top, widest, resistance, cost, cost)


def _with_twin(
    network: Network, law: LossLaw, own: Sizes, links: np.ndarray, twin_bore: np.ndarray, twin_roughness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The one bore that loses what a pipe and its twin lose together, and the area that gives the faster's velocity.

    Exact under Hazen-Williams and Manning without minor losses. Otherwise it is exact at a typical slope only, and
    the check of the written file, which holds the real twins, has the last word.
    """
    bore, roughness, length, minor = (
        array[links, None] for array in (own.bore, own.roughness, network.length, network.minor_loss)
    )
    loss = USUAL_SLOPE * length
    old_flow = law.flow_at(USUAL_SLOPE, bore, roughness)
    for _ in range(12):
        old_flow = old_flow * np.sqrt(loss / law.loss(old_flow, bore, roughness, length, minor))
    twin_flow = law.flow_at(USUAL_SLOPE, twin_bore, twin_roughness)
    joint = np.maximum(bore, twin_bore)
    for _ in range(12):
        joint = joint * (law.loss(old_flow + twin_flow, joint, roughness, length, minor) / loss) ** (1 / LOSS_POWER)
    return joint, np.pi / 4 * (old_flow + twin_flow) / np.maximum(old_flow / bore**2, twin_flow / twin_bore**2)
