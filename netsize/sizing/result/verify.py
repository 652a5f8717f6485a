"""The last word: write the sizes into the file's bytes, read those afresh, and run every case at each accuracy."""

from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.engine import duties_of
from netsize.hydraulics.study import Study
from netsize.model.file import ModelFile, Twin, parse_model
from netsize.sizing.assessment import Assessment, assess
from netsize.sizing.constraints.base import Reading
from netsize.sizing.search.descent import restore
from netsize.sizing.search.fallbacks import fall_back
from netsize.sizing.search.local_search import repair_and_trim
from netsize.sizing.search.state import Search
from netsize.sizing.search.trading import settled
from netsize.sizing.surrogate.refinement import backed_off
from netsize.sizing.variables.offers import AS_IT_IS
from netsize.sizing.variables.vector import Variables

_ATTEMPTS = 4


@dataclass(frozen=True, eq=False)
class Verified:
    model: ModelFile
    study: Study
    assessments: tuple[Assessment, ...]  # the model's own accuracy first
    links: np.ndarray  # by link of the input, its index in the written model
    laid: np.ndarray  # by sized pipe, the index in the written model of the pipe that is laid or left


def verify(study: Study, variables: Variables, position: np.ndarray) -> Verified:
    source, pipes = study.simulator.model, variables.pipes
    built = pipes.chosen(pipes.entry, position) != AS_IT_IS
    links = pipes.links[built].tolist()
    bores, roughnesses = (
        pipes.chosen(table, position)[built].tolist() for table in (pipes.laid_bore, pipes.laid_roughness)
    )
    names: dict[int, str] = {}
    chosen = variables.sizes(position)
    duties = duties_of(source.network, chosen)
    rises = {} if chosen.rise is None else {node: chosen.rise[node] for node in np.flatnonzero(chosen.rise).tolist()}
    if study.design.existing == "parallel":
        names = dict(zip(links, source.twin_ids(links), strict=True))
        twins = [Twin(*twin) for twin in zip(links, names.values(), bores, roughnesses, strict=True)]
        data = source.patched({}, {}, twins, duties, rises)
    else:
        new_bores, new_roughnesses = (dict(zip(links, values, strict=True)) for values in (bores, roughnesses))
        data = source.patched(new_bores, new_roughnesses, (), duties, rises)
    model = parse_model(data, f"{source.stem}_sized.inp")
    written = study.of_written(model, names)
    index, ids = {name: at for at, name in enumerate(model.network.link_ids)}, source.network.link_ids
    laid = np.array([index[names.get(link, ids[link])] for link in pipes.links.tolist()])
    rating = np.full(len(index), np.inf)
    rating[laid] = pipes.chosen(pipes.rating, position)
    sizes = replace(written.simulator.engine.own_sizes, rating=rating)
    return Verified(
        model, written, tuple(assess(written, sizes, fine) for fine in study.accuracies), written.links, laid
    )


def surprises_in(search: Search, checked: Verified) -> list[Reading]:
    """Breaches that were not relaxed, with a twin's put down to its pipe."""
    link_of = np.zeros(len(checked.model.network.link_ids), dtype=int)
    link_of[checked.links], link_of[checked.laid] = np.arange(len(checked.links)), search.problem.variables.pipes.links
    surprises = []
    for breach in (breach for assessment in checked.assessments for breach in assessment.breaches):
        if breach.constraint.element == "pipe":
            breach = replace(breach, elements=link_of[breach.elements])
        relaxed = search.problem.relaxed.get((breach.constraint, breach.case), {})
        if (new := ~np.isin(breach.elements, list(relaxed))).any():
            surprises.append(breach.take(new))
    return surprises


def verified_best(search: Search, may_go_on: bool) -> Verified:
    """The best design as a checked file. If that misses what the search thought met, repair it or go back."""
    for left in reversed(range(_ATTEMPTS)):
        position = search.best.position
        checked = verify(search.study, search.problem.variables, position)
        if not (search.passes and left and (surprises := surprises_in(search, checked))):
            break
        search.accuracies, search.surrogate.solver.checkpoint = search.study.accuracies, None
        search.found = search.last = None
        if may_go_on:
            search.surrogate = backed_off(search.evaluate(position), surprises)
            restore(search, search.judge(repair_and_trim(settled(search.evaluate(position)), 4).position), 4)
        else:
            search.judge(position)
        fall_back(search)
        if not may_go_on and np.array_equal(search.best.position, position):
            break
    return checked
