"""Which rows of its catalog each pipe may take, and whether it may stay as it is."""

import numpy as np

from netsize.hydraulics.study import Study
from netsize.spec.design import SAME_BORE, Catalog

AS_IT_IS = -1  # the entry of an option that builds nothing


def has_classes(catalog: Catalog) -> bool:
    """Whether it offers one size in several pressure classes."""
    return len(np.unique(catalog.nominal)) < len(catalog.nominal) and bool(np.isfinite(catalog.pressure_rating).any())


def least_classes(catalog: Catalog, pressure: np.ndarray) -> np.ndarray:
    """For each pressure in Pa, the least rating on offer that holds it, or infinity."""
    classes = np.append(np.unique(catalog.pressure_rating[np.isfinite(catalog.pressure_rating)]), np.inf)
    return classes[np.searchsorted(classes, pressure)]


def rows_that_hold(catalog: Catalog, pressure: float) -> np.ndarray:
    """The rows whose rating holds a pressure in Pa, or else the strongest of each size.

    Where there are several classes, a row is left out if another is as wide and cheaper.
    """
    rating = np.nan_to_num(catalog.pressure_rating, nan=np.inf)
    strongest = np.array([rating[catalog.nominal == size].max() for size in catalog.nominal])
    rows = np.flatnonzero(rating >= (pressure if pressure <= rating.max() else strongest))
    if has_classes(catalog):
        rows = rows[np.lexsort((-catalog.cost[rows], catalog.bore[rows]))]
        cheapest_wider = np.append(np.minimum.accumulate(catalog.cost[rows][::-1])[::-1][1:], np.inf)
        rows = rows[catalog.cost[rows] < cheapest_wider]
    return rows


def nearest_bores(study: Study) -> np.ndarray:
    """By link, the bore in its catalog that is nearest to the input's."""
    design, bore = study.design, study.input_sizes.bore.copy()
    for index, catalog in enumerate(design.catalogs):
        links = design.catalog_of == index
        bore[links] = catalog.bore[abs(bore[links, None] - catalog.bore).argmin(axis=1)]
    return bore


def offers(
    study: Study, links: np.ndarray, group: np.ndarray, pressure: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """By pipe, its entries from narrow to wide, and the index of the last. Short rows repeat that one."""
    network, design = study.network, study.design
    old_bore = study.input_sizes.bore[links]
    widest, needed = np.zeros((2, group[-1] + 1))
    narrowest = np.full(len(widest), np.inf)
    np.maximum.at(widest, group, old_bore)
    np.minimum.at(narrowest, group, old_bore)
    if pressure is not None:
        np.fmax.at(needed, group, pressure)
    alike = (widest - narrowest < SAME_BORE)[group]
    width = 1 + max(len(catalog.bore) for catalog in design.catalogs)
    entry, top = np.zeros((len(links), width), dtype=int), np.zeros(len(links), dtype=int)
    for index, catalog in enumerate(design.catalogs):
        least_class = np.where(design.catalog_of[links] == index, least_classes(catalog, needed[group]), -1)
        for least in np.unique(least_class[least_class >= 0]):
            pipes, rows = np.flatnonzero(least_class == least), rows_that_hold(catalog, least)
            bores, most, last = catalog.bore[rows], widest[group[pipes]], len(rows) - 1
            may_stay, first = np.full(len(pipes), design.existing != "replace"), np.zeros(len(pipes), dtype=int)
            if design.existing == "upgrade":
                may_stay = alike[pipes]  # a group of unlike pipes must be made alike
                first = np.searchsorted(bores, np.where(may_stay, most + SAME_BORE, most - SAME_BORE))
                may_stay |= first > last
            elif design.existing == "parallel":  # a twin would bypass whatever shuts its pipe
                first[(network.starts_closed | network.controlled)[links[pipes]]] = last + 1
            # A pipe that is wider than any in its class may stay, in case the widest does not serve.
            too_wide = alike[pipes] & (most > bores[-1] + SAME_BORE) & (network.diameter[links[pipes]] > 0)
            too_wide &= study.working and not study.as_built and design.existing == "replace"
            if least > catalog.pressure_rating.max():  # no size on offer could take its place
                first[too_wide] = last + 1
            top[pipes] = last - first + may_stay + too_wide
            option = first[:, None] + np.minimum(np.arange(width), top[pipes, None]) - may_stay[:, None]
            entry[pipes] = np.where((option < first[:, None]) | (option > last), AS_IT_IS, rows[option.clip(0, last)])
    return entry, top
