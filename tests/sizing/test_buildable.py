"""Necks and taper, against plain EPANET's flows and against enumeration."""

import itertools
import random

import pytest
from support import judge
from support.models import changed, price, priced, sections, sizes_of

import netsize

pytestmark = pytest.mark.usefixtures("short_search")
SIZES = [80, 100, 150, 200]
TAPER = {"pipes": {"taper": True}}


def chain(lengths, head=40, demand=20):
    junctions = ",".join(f"J{at} 0 {demand * (at == len(lengths))}" for at in range(1, len(lengths) + 1))
    pipes = ",".join(f"P{at} J{at - 1} J{at} {length} 300 120" for at, length in enumerate(lengths, 1))
    return sections(junctions=junctions, reservoirs=f"J0 {head}", pipes=pipes)


@pytest.mark.parametrize("slope", ["auto", 0.005])
@pytest.mark.parametrize("lengths", [(900, 0.3, 700), (900, 2, 2, 700), (900, 4.9, 700, 1, 500)])
def test_a_short_piece_is_no_neck(size, lengths, slope):
    result = size(chain(lengths, head=26), {"slope": slope, "criteria": {"max_velocity": "none"}})
    sizes = list(sizes_of(result).values())
    long = [at for at, length in enumerate(lengths) if length > 5]
    for before, after in itertools.pairwise(long):
        assert min(sizes[before + 1 : after]) >= min(sizes[before], sizes[after]) > 100
    if slope == "auto":
        assert result.pipes.governed_by.str.startswith("short piece").any()


def test_a_short_inlet_may_throttle(size):
    text = sections(junctions="A 0 0, B 0 25", reservoirs="R 30", pipes="IN R A 0.5 300 120, P A B 1500 300 120")
    sizes = sizes_of(size(text, {"criteria": {"max_velocity": "none"}}))
    assert sizes["IN"] < sizes["P"]


def wider_than_their_feed(path):
    """At the step of the highest demand, by the judge's own run."""
    run, pipes = judge.simulate(path), judge.pipes(path)
    flow = run.flow.loc[run.demand.clip(lower=0)[[n for n in run.demand if n not in ("R", "T")]].sum(axis=1).idxmax()]
    ends = {name: (row.start, row.end)[:: 1 if flow[name] > 0 else -1] for name, row in pipes.iterrows()}
    flowing = [name for name in pipes.index if abs(flow[name]) > 1e-5]
    feeds = {name: [pipes.bore[other] for other in flowing if ends[other][1] == ends[name][0]] for name in flowing}
    return [
        name for name in flowing if feeds[name] and ends[name][0] != "T" and pipes.bore[name] > max(feeds[name]) + 1e-6
    ]


def tree(seed):
    """A short, steep branch beside a long one, so that the cheapest design may well grow downstream."""
    rng = random.Random(seed)
    lengths = [rng.randint(50, 900) for _ in range(4)]
    pipes = f"P0 R A {lengths[0]} 300 150, P1 A B {lengths[1]} 300 {rng.choice([70, 90])}, "
    pipes += f"P2 B C {lengths[2]} 300 70, P3 A D {lengths[3]} 300 130"
    return sections(
        junctions="A 0 0.5, B 0 0.5, C 0 12, D 0 1", reservoirs=f"R {rng.randint(26, 40)}", pipes=pipes
    ), lengths


@pytest.mark.parametrize("seed", range(5))
def test_taper_costs_what_enumeration_finds(size, saved, seed):
    text, lengths = tree(seed)
    design = {"catalog": saved(priced(SIZES), ".csv"), "criteria": {"max_velocity": "none"}}
    result = size(text, design | TAPER, judged=design)
    assert not wider_than_their_feed(result.path)
    tapered = (it for it in itertools.product(SIZES, repeat=4) if it[0] >= it[1] >= it[2] and it[0] >= it[3])
    for cost, sizes in sorted((sum(map(lambda dn, m: price(dn) * m, it, lengths)), it) for it in tapered):
        bores = {f"P{at}": dn / 1000 for at, dn in enumerate(sizes)}
        if not judge.breaches(result.source, result.path, design, slack=0, bores=bores):
            assert result.cost == pytest.approx(cost)
            return
    raise AssertionError("no design passes")


def test_without_taper_the_growing_pipes_are_counted_and_the_key_is_named(saved, tmp_path):
    results = [netsize.size(saved(tree(seed)[0]), max_velocity="none") for seed in range(5)]
    for at, result in enumerate(results):
        result.write(folder := tmp_path / str(at))
        wider = wider_than_their_feed(next(folder.glob("*.inp")))
        said = [text for text in result.warnings if "taper = true" in text]
        assert len(said) == bool(wider) and all(name in said[0] for name in wider)
    assert any("taper" in text for result in results for text in result.warnings)


def test_a_suction_is_no_narrower_than_its_delivery(size):
    text = sections(
        junctions="S 0 0, D 0 0, J 20 25",
        reservoirs="R 25",
        pipes="SUCTION R S 8 300 130, MAIN D J 3000 300 130",
        pumps="PU S D HEAD K",
        curves="K 25 22",
    )
    free, tapered = (sizes_of(size(text, design, judged={})) for design in ({}, TAPER))
    assert free["SUCTION"] < free["MAIN"] and tapered["SUCTION"] >= tapered["MAIN"]


def test_a_check_judges_taper_only_if_asked(saved):
    path = saved(changed(chain((500, 500)), ("J0 J1 500 300", "J0 J1 500 200")))
    assert netsize.check(path).met
    [found] = netsize.check(path, taper=True).violations.itertuples()
    assert (found.criterion, found.element, found.value, found.limit) == ("taper", "P2", 0.3, pytest.approx(0.2))


def test_a_smallest_size_downstream_widens_all_that_feeds_it(size):
    design = {"pipes": {"taper": True, "catalogs": [{"pipes": ["P3"], "min_size": "200 mm"}]}}
    result = size(chain((300, 300, 300, 300), demand=2), design, judged={})
    assert list(sizes_of(result).values()) == [200, 200, 200, 80]
    assert result.pipes.governed_by["P1"].startswith("taper: it feeds P2")
