"""Which pipes are sized, from which catalogs, at which slopes and in which groups."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsize.errors import InputError
from netsize.spec.catalogs import ROUGHNESS_COLUMNS, at_least, built_in_name, load_catalog, subset
from netsize.spec.design import SAME_BORE, Catalog
from netsize.spec.design_context import Context, setting
from netsize.spec.design_schema import DEFAULT_MIN_SIZE, DesignKeys, PipesKeys
from netsize.spec.design_text import Key
from netsize.spec.quantities import parse_quantity
from netsize.spec.text import some

_SLOPE_COLUMNS = {"target_slope_m_per_km": 1e-3, "target_slope_ft_per_kft": 1e-3}
_STEEPEST, _FLAT = 1.0, 5e-5  # m/m; a target beyond these was meant in another unit


class _Offer(NamedTuple):
    """A catalog from a smallest size up, with the keys that named the two."""

    source: str | Path  # a built-in name, or a file
    key: Key
    min_size: float | None  # None where the user states none
    size_key: Key

    @property
    def smallest(self) -> float:
        return _or_default(self.min_size, self.source)


def choose_catalogs(keys: DesignKeys, context: Context) -> tuple[list[Catalog], np.ndarray]:
    """The catalogs, the main one first, and each link's index among them, or -1 if it is not sized."""
    sized = _sized(keys.pipes, context)
    min_size = _min_size(keys, context)
    offers, offer_of = _offers(keys, sized, min_size, context)
    catalogs = [_load(offer.key, offer.source, offer.min_size, offer.size_key, context) for offer in offers]
    catalog_of = np.where(sized, offer_of, -1)
    if min_size is None and any(isinstance(offer.source, str) for offer in offers):
        min_size = parse_quantity(DEFAULT_MIN_SIZE, "diameter", None)
    context.note_quantity("min_size", min_size or math.inf, "diameter")
    _warn_of_catalogs([catalogs[index] for index in np.unique(catalog_of[sized])], keys, context)
    return catalogs, catalog_of


def target_slopes(keys: DesignKeys, sized: np.ndarray, context: Context) -> np.ndarray:
    if isinstance(keys.slope, str) and keys.slope.strip().casefold() == "auto":
        slope = math.nan
        context.note("slope_m_per_km", "auto", "auto (least cost)", reading_key="slope")
    else:
        slope = context.quantity(("slope",), keys.slope, "slope")
        context.note_quantity("slope", slope, "slope")
        if slope >= _STEEPEST:
            raise InputError(
                f"{context.origin.where(('slope',))}: {context.show(slope, 'slope')} is no design slope. "
                'Give its unit, as in "5 m/km", or write "auto".'
            )
        if slope < _FLAT:
            context.warn(f'The slope was read as {context.show(slope, "slope")}. If you meant m/m, write "m/m".')
    slopes = np.full(len(sized), slope)
    if keys.pipes.slopes is not None:
        table = context.table(("pipes", "slopes"), keys.pipes.slopes, ["pipe", "link", *_SLOPE_COLUMNS])
        pipes = context.pipes.rows(table, "pipe", "link")
        table.heading(_SLOPE_COLUMNS, required=True)
        given = table.numbers(_SLOPE_COLUMNS, required=False)
        table.require(~((given <= 0) | (given >= _STEEPEST)), "a target slope must be above 0 and below 1000 m/km")
        pipes, given = pipes[~np.isnan(given)], given[~np.isnan(given)]
        slopes[pipes] = given
        context.note("slopes", table.path.name, f"{table.path.name} ({len(pipes):,} pipes)")
        if len(unsized := pipes[~sized[pipes]]):
            context.warn(f"{table.path.name} gives slopes to pipes that are not sized: {context.link_names(unsized)}.")
    return slopes


def size_groups(
    keys: PipesKeys, catalogs: list[Catalog], catalog_of: np.ndarray, context: Context
) -> tuple[np.ndarray, ...]:
    """Disjoint groups of sized pipes. One that a kept pipe pins gets a catalog of that one size, in place."""
    key = ("pipes", "same_size")
    groups = []
    for group in _groups(keys, context):
        free, kept = group[catalog_of[group] >= 0], group[catalog_of[group] < 0]
        with context.origin.at(key):
            if len(used := np.unique(catalog_of[free])) > 1:
                names = some(dict.fromkeys(catalogs[index].name for index in used))
                raise InputError(
                    f"pipes {context.link_names(free)} cannot share a size, as they draw on different catalogs: "
                    f"{names}. Give them one catalog, or split the group."
                )
            if len(kept) and np.ptp(context.network.diameter[kept]) > SAME_BORE:
                raise InputError(
                    f"pipes {context.link_names(kept)} are not sized and differ in diameter. "
                    "Take them out of the group, or let them be sized."
                )
            if len(kept) and len(free):
                catalogs.append(_pinned(catalogs[used[0]], kept, keys.existing, context))
                context.whole_catalogs.append(context.whole_catalogs[used[0]])
                catalog_of[free] = len(catalogs) - 1
        if len(free) > 1:
            groups.append(free)
    if keys.same_size:
        pipes = sum(map(len, groups))
        context.note("same_size", keys.same_size, f"{pipes:,} pipes in {len(groups):,} group{'s' * (len(groups) != 1)}")
    return tuple(groups)


def _offers(
    keys: DesignKeys, sized: np.ndarray, min_size: float | None, context: Context
) -> tuple[list[_Offer], np.ndarray]:
    """The distinct offers, the main one first, and each link's index among them."""

    def source_at(key: Key, name: str | Path) -> str | Path:
        return built_in_name(name) or context.origin.file(key, name)

    main = _Offer(source_at(("catalog",), keys.catalog), ("catalog",), min_size, ("criteria", "min_size"))
    context.note("catalog", Path(main.source).name)
    offers, positions, offer_of = [main], {(main.source, min_size): 0}, np.zeros(len(sized), np.intp)
    records, readings = [], []
    for number, entry in enumerate(keys.pipes.catalogs):
        key = ("pipes", "catalogs", number)
        if entry.catalog is None and entry.min_size is None:
            raise InputError(f"{context.origin.where(key)}: give these pipes a catalog, a min_size or both.")
        source = None if entry.catalog is None else source_at((*key, "catalog"), entry.catalog)
        record: dict[str, Any] = {"pipes": entry.pipes, "catalog": source and Path(source).name}
        words, size = [record["catalog"]] if source else [], None
        if entry.min_size is not None:
            size = context.quantity((*key, "min_size"), entry.min_size, "diameter", none=0.0, zero=True)
            record |= setting("min_size", size, "diameter")
            words.append(f"from {context.show(size, 'diameter')} up" if size else "from the smallest size up")
        pipes = context.select(context.pipes, entry.pipes, (*key, "pipes"))
        before = offer_of[pipes]
        for index in np.unique(before):
            offer = offers[index]
            if source is not None:
                offer = offer._replace(source=source, key=(*key, "catalog"))
            if size is not None:
                offer = offer._replace(min_size=size, size_key=(*key, "min_size"))
            position = positions.setdefault((offer.source, offer.min_size), len(offers))
            if position == len(offers):
                offers.append(offer)
            offer_of[pipes[before == index]] = position
        records.append(record)
        readings.append(f"{' '.join(words)} for {some(entry.pipes)}")
    if records:
        context.note("catalogs", records, "; ".join(readings))
    for group in _groups(keys.pipes, context):  # pipes that share a size need the largest of their minimums
        used = np.unique(offer_of[group[sized[group]]])
        if len({offers[index].source for index in used}) == 1:
            offer_of[group] = max(used, key=lambda index: offers[index].smallest)
    return offers, offer_of


def _groups(keys: PipesKeys, context: Context) -> list[np.ndarray]:
    return _merged([context.select(context.pipes, patterns, ("pipes", "same_size")) for patterns in keys.same_size])


def _or_default(min_size: float | None, source: str | Path) -> float:
    if min_size is not None:
        return min_size
    return parse_quantity(DEFAULT_MIN_SIZE, "diameter", None) if isinstance(source, str) else 0.0


def _sized(keys: PipesKeys, context: Context) -> np.ndarray:
    sized = np.zeros(len(context.network.link_ids), bool)
    sized[context.select(context.pipes, keys.only, ("pipes", "only"))] = True
    sized[context.pipes.select(keys.keep, context.origin, ("pipes", "keep"))] = False
    if keys.keep and not sized.any():
        raise InputError(f"{context.origin.where(('pipes', 'keep'))}: this leaves no pipe to size. Keep fewer.")
    context.settings |= {"only": keys.only, "keep": keys.keep}
    context.readings["pipes"] = f"{sized.sum():,} of {context.network.is_pipe.sum():,}"
    context.note("existing", keys.existing)
    return sized


def _min_size(keys: DesignKeys, context: Context) -> float | None:
    if keys.criteria.min_size is None:
        return None
    return context.quantity(("criteria", "min_size"), keys.criteria.min_size, "diameter", none=0.0, zero=True)


def _load(key: Key, source: str | Path, stated: float | None, size_key: Key, context: Context) -> Catalog:
    with context.origin.at(key):
        whole = load_catalog(source)
    context.whole_catalogs.append(whole)
    min_size = _or_default(stated, source)
    catalog = replace(at_least(whole, min_size), min_size=stated or 0.0)
    if not catalog.labels:
        raise InputError(
            f"{context.origin.where(size_key)}: no size in {whole.name} reaches "
            f"{context.show(min_size, 'diameter')}; the largest is {whole.labels[-1]}. "
            'Give a smaller size with its unit, as in "100 mm".'
        )
    return catalog


def _warn_of_catalogs(used: list[Catalog], keys: DesignKeys, context: Context) -> None:
    units = context.network.units
    if units.us and "catalog" not in keys.model_fields_set and any(catalog.name == keys.catalog for catalog in used):
        context.warn(
            'The model is in US units, but the default catalog "dn" holds metric sizes. '
            "For inch sizes, use --catalog us-inch or --catalog c900."
        )
    unpriced = [catalog.name for catalog in used if not catalog.priced]
    names, first = some(dict.fromkeys(unpriced)), len(context.warnings)
    if unpriced and len(unpriced) < len(used):
        context.warn(
            f"Real prices are mixed with the indicative cost curve of {names}, so the total and the "
            "choice between pipes are unreliable. Give every catalog prices in one currency."
        )
    elif unpriced:
        context.warn(
            f"Costs are indicative, as there are no prices in {names}: they rank designs and are no "
            "estimate. For real costs, give a catalog with a cost_per_m column."
        )
    for catalog in used:
        context.warnings += catalog.warnings
        given = [law for law, values in catalog.roughness.items() if not np.isnan(values).all()]
        if given and units.headloss not in given:
            context.warn(
                f"{catalog.name} has no {ROUGHNESS_COLUMNS[units.headloss][0]}, which this {units.headloss} model "
                "needs, so the pipes keep their own roughness."
            )
        if pair := _dearer_than_the_next(catalog):
            context.warn(f"In {catalog.name}, {pair[0]} costs more than the larger {pair[1]}. Check the prices.")
    context.warnings[first:] = dict.fromkeys(context.warnings[first:])  # one file may serve under several minimums


def _dearer_than_the_next(catalog: Catalog) -> tuple[str, str] | None:
    """The first size that costs more than the next of its pressure class. A heavier class is rightly dearer."""
    classes = np.nan_to_num(catalog.pressure_rating)
    for rating in np.unique(classes):
        rows = np.flatnonzero(classes == rating)
        if len(dearer := np.flatnonzero(np.diff(catalog.cost[rows]) < 0)):
            return catalog.labels[rows[dearer[0]]], catalog.labels[rows[dearer[0] + 1]]
    return None


def _merged(groups: list[np.ndarray]) -> list[np.ndarray]:
    """Join the groups that share a member."""
    if not groups:
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    members, leaders = np.concatenate(groups), np.concatenate([np.full(len(g), g[0]) for g in groups])
    size = members.max() + 1
    _, part = connected_components(coo_array((np.ones(len(members)), (leaders, members)), (size, size)), directed=False)
    members = np.unique(members)
    members = members[np.argsort(part[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(part[members])) + 1)


def _pinned(catalog: Catalog, kept: np.ndarray, existing: str, context: Context) -> Catalog:
    diameter, names = float(context.network.diameter[kept[0]]), context.link_names(kept)
    matching = np.flatnonzero(abs(catalog.bore - diameter) <= SAME_BORE)
    if existing != "replace" or not len(matching):
        why = f"{catalog.name} does not offer it" if existing == "replace" else f'existing is "{existing}"'
        raise InputError(
            f"the group includes {names}, kept at {context.show(diameter, 'diameter')}, and the other pipes cannot "
            f"be held to that size, as {why}. Take {names} out of the group, or let the whole group be sized."
        )
    context.warn(f"The pipes grouped with {names} are held at the kept size, {catalog.labels[matching[0]]}.")
    _, one_of_each_class = np.unique(catalog.pressure_rating[matching], return_index=True)
    return subset(catalog, matching[np.sort(one_of_each_class)])
