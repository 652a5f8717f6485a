"""The ways by which a search gets to a design that does no harm, each on a model where it is needed."""

import numpy as np
import pytest
from support import judge
from support.models import PUMPED, changed, sections, sizes_of

from netsize.hydraulics.study import Study
from netsize.model.file import read_model
from netsize.sizing import pipeline
from netsize.sizing.search import fallbacks
from netsize.sizing.search.local_search import repair, trim
from netsize.sizing.search.options import Options
from netsize.sizing.search.patchwork import patchwork, with_zones_of
from netsize.sizing.search.relaxation import relax_lasting
from netsize.sizing.search.state import Search
from netsize.sizing.search.step import period_harm
from netsize.spec.design_file import load_design

TAPER = {"pipes": {"taper": True}}
# A booster lifts from the lower zone's junction E to a second tank.
TWO_ZONES = changed(
    PUMPED,
    ("[RESERVOIRS]", "UP 34 0\nH 60 5\n[RESERVOIRS]"),
    ("[PIPES]", "T2 95 3 0.3 6 7 0\n[PIPES]\nU1 UP H 2500 200 0.1 0 Open\nU2 H T2 2500 200 0.1 0 Open"),
    ("[VALVES]", "BOOST E UP HEAD SMALL\n[VALVES]"),
    ("[PATTERNS]", "SMALL 8 38\n[PATTERNS]"),
    ("DUTY 48 54", "DUTY 58 54"),
)


def chain(sizes, demand, head):
    """A reservoir, and pipes in a row with one customer at their end."""
    nodes = ["R", *(f"J{at}" for at in range(len(sizes)))]
    return sections(
        junctions=",".join(f"{node} 0 {demand * (node == nodes[-1])}" for node in nodes[1:]),
        reservoirs=f"R {head}",
        pipes=",".join(
            f"P{at} {nodes[at]} {nodes[at + 1]} {length} {size} 130" for at, (length, size) in enumerate(sizes)
        ),
    )


@pytest.fixture
def begun(saved):
    """A search that has judged its start. It gets `path`, the model's file."""

    def begin(text, design=None):
        source = read_model(path := saved(text))
        search = Search(*pipeline.stated_problem(Study(source, load_design(design, {}, source.network))), Options())
        search.base_on(search.judge(search.start))
        search.path = path
        return search

    return begin


def position_with(search, **millimetres):
    bore, pipes = search.study.input_sizes.bore.copy(), search.problem.variables.pipes
    for name, size in millimetres.items():
        bore[search.study.network.link_ids.index(name)] = size / 1000
    return pipes.nearest(bore[pipes.links])


def bores_at(search, position):
    bore, ids = search.problem.sizes_at(position).bore, search.study.network.link_ids
    return {ids[link]: round(1000 * bore[link]) for link in search.problem.variables.pipes.links}


def judged(search, millimetres):
    return judge.breaches(search.path, search.path, bores={name: size / 1000 for name, size in millimetres.items()})


def test_under_taper_a_repair_widens_a_pipe_with_its_feeders(begun):
    """Only the long last pipe is worth widening, and alone it would break the taper."""
    search = begun(chain([(10, 200), (10, 150), (10, 150), (2000, 150)], 10, 30), TAPER)
    point = repair(search.evaluate(position_with(search, P0=100, P1=100, P2=100, P3=100)), 1)
    bores = list(bores_at(search, point.position).values())
    assert bores == sorted(bores, reverse=True) and bores[-1] > 100


def test_under_taper_a_trim_narrows_a_pipe_with_all_that_it_feeds(begun):
    search = begun(chain([(2000, 250), (10, 200), (10, 200), (10, 200)], 5, 60), TAPER)
    point = trim(search.evaluate(position_with(search, P0=200)), 1)
    bores = list(bores_at(search, point.position).values())
    assert bores == sorted(bores, reverse=True) and bores[0] < 200


def test_taper_is_harm_only_where_the_input_keeps_it_everywhere(begun):
    for middle, is_harm in ((200, True), (100, False)):
        search = begun(chain([(100, 250), (100, middle), (100, 200), (100, 150)], 5, 60), TAPER)
        design = search.assess(position_with(search, P1=200, P3=250))
        assert not design.passes and bool(design.harm) == is_harm


def test_two_designs_that_fail_in_different_zones_give_one_that_passes(begun):
    search = begun(TWO_ZONES)
    lower, upper = position_with(search, P10=80, U1=150), position_with(search, P11=80, U1=80, U2=80)
    designs = [search.assess(lower), search.assess(upper)]
    assert all(each.harm for each in designs)
    bores = bores_at(search, patchwork(search.problem, designs))
    assert (bores["P10"], bores["P11"], bores["U1"], bores["U2"]) == (200, 80, 150, 200)
    assert not judged(search, bores)


def test_a_retreat_starts_from_the_input_in_the_harmed_zone_alone_and_ends_without_harm(begun):
    search = begun(TWO_ZONES)
    search.found = harmful = search.assess(position_with(search, P11=80, U1=80, U2=80))
    bores = bores_at(
        search, with_zones_of(search.problem, harmful.position, search.start, period_harm(search, harmful))
    )
    assert harmful.harm and (bores["P11"], bores["U1"], bores["U2"]) == (80, 200, 200)
    fallbacks.retreat(search)
    assert search.passes and not judged(search, bores_at(search, search.best.position))


def test_a_limit_that_a_harmless_design_has_met_is_not_given_up(begun):
    search = begun(chain([(50, 200), (50, 100)], 20, 60))  # 2.5 m/s in the second pipe
    too_fast = search.best
    assert search.judge(position_with(search, P1=150)).passes
    assert not relax_lasting(search, [too_fast] * 4) and not search.problem.relaxed


def test_a_velocity_is_left_unmet_where_meeting_it_would_drain_a_tank(size):
    """Head drives the tank's outlet, so only a much wider one runs slower."""
    model = sections(
        junctions="A 0 0, B 0 40",
        reservoirs="R 60",
        tanks="T 66 4 0 5 25 0",
        pipes="MAIN R A 800 250 130, LINK A B 800 200 130, OUTLET T B 100 80 130",
        times="DURATION 12",
    )
    result = size(model, met=False)
    assert list(result.violations.criterion) == ["max_velocity"] and sizes_of(result)["OUTLET"] == 80


def test_a_main_whose_flow_head_drives_is_widened_as_a_whole(begun):
    """To widen one of the three alone makes the other two faster."""
    model = sections(
        junctions="A 0 0, B 0 0, C 0 0, D 0 1",
        reservoirs="HIGH 60, LOW 40",
        pipes="P0 HIGH A 20 100 130, P1 A B 20 100 130, P2 B C 20 100 130, LONG C D 3000 200 130, END D LOW 9 200 130",
    )
    search = begun(model, {"pipes": {"keep": ["LONG", "END"]}})
    assert not search.passes
    point = repair(search.evaluate(search.start), 0)  # no single moves
    assert search.assess(point.position).passes and np.ptp(point.position) == 0
