"""Least cost against brute force, and the reasons and prices that come with it."""

import itertools
import random
import re

import numpy as np
import pytest
from support import judge
from support.models import CLEAN, DN, PUMPED, VILLAGE, changed, price, priced, sections, sizes_of
from wntr.epanet.util import EN

import netsize

SIZES = [80, 125, 200, 250]
ENDS = ["R A", "A B", "A C", "B D", "C D"]


def ring(seed, twins=False):
    """Five pipes, too small as they stand. With `twins`, another lies beside each."""
    rng = random.Random(seed)
    junctions = ",".join(f"{name} {rng.randint(5, 25)} {rng.randint(5, 14)}" for name in "ABCD")
    pipes = [
        f"P{at} {ends} {rng.randint(300, 1200)} {(rng.choice([90, 100]), 150)[not at]} 120"
        for at, ends in enumerate(ENDS)
    ]
    return sections(
        junctions=junctions, reservoirs="R 55", pipes=",".join(pipes + [f"T{each}" for each in pipes] * twins)
    )


def cheapest(path, existing):
    """Try every design, from the cheapest up. A size of None builds nothing."""
    with judge.opened(path) as model:
        old, chosen = model.links.bore * 1000, model.links.iloc[-5:]
        options = {
            "replace": [SIZES] * 5,
            "upgrade": [[None, *(size for size in SIZES if size > bore)] for bore in old],
            "parallel": [[None, *SIZES]] * 5,
        }[existing]
        lengths, places = chosen.length.to_list(), chosen["at"].to_list()
        designs = [
            (sum(price(size) * length for size, length in zip(sizes, lengths, strict=True) if size), sizes)
            for sizes in itertools.product(*options)
        ]
        floor, unbuilt = model.nodes.elevation.to_numpy()[:4] + 20, old.to_list()[-5:]
        for cost, sizes in sorted(designs, key=lambda design: design[0]):
            for at, size, bore in zip(places, sizes, unbuilt, strict=True):
                model.ENsetlinkvalue(at, EN.DIAMETER, size or bore)
                model.ENsetlinkvalue(at, EN.INITSTATUS, bool(size) or existing != "parallel")
            model.ENinitH(10)
            model.solve()
            if (model.by_node(EN.HEAD)[:4] >= floor).all() and model.by_link(EN.VELOCITY).max() <= 2:
                return cost
    raise AssertionError("no design passes")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("existing", ["replace", "upgrade", "parallel"])
def test_the_cost_is_that_of_brute_force(size, saved, existing, seed):
    result = size(ring(seed), {"catalog": saved(priced(SIZES), ".csv"), "pipes": {"existing": existing}})
    least = cheapest(saved(ring(seed, existing == "parallel")), existing)
    assert 0 < result.cost == pytest.approx(least)


def test_least_cost_beats_any_single_slope():
    costs = [netsize.size(VILLAGE, slope=slope).cost for slope in (0.002, 0.005, 0.01, 0.02)]
    assert netsize.size(VILLAGE).cost <= min(costs) < max(costs)


@pytest.mark.parametrize("model", [VILLAGE, PUMPED], ids=["steady", "extended"])
@pytest.mark.usefixtures("short_search")
def test_an_input_in_catalog_sizes_gets_no_dearer_and_sizing_again_is_no_worse(size, saved, model):
    design = {"catalog": saved(priced(DN), ".csv")}
    first = size(model, design)
    given = judge.pipes(first.source)
    assert first.cost < sum(price(1000 * pipe.bore) * pipe.length for pipe in given.itertuples())
    assert size(first.path, design, seed=1).cost <= first.cost


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (VILLAGE, {"criteria": {"min_pressure": 24}}),
        (VILLAGE, {"criteria": {"min_pressure": 5, "max_velocity": 0.8}}),
        (VILLAGE, {"fire": {"flow": 0.012, "nodes": ["FARM", "MEADOW"]}, "outage": {}}),
        (PUMPED, {"case": [{"name": "growth", "demand_factor": 1.2, "min_pressure": 27}]}),
        (PUMPED, {"fire": {"flow": 0.02}}),
    ],
    ids=["pressure", "velocity", "mishaps", "growth", "extended fire"],
)
@pytest.mark.usefixtures("short_search")
def test_one_size_less_breaks_what_the_row_names(size, model, design):
    result, tried = size(model, design), 0
    for row in result.pipes.itertuples():
        assert (row.governed_by == "smallest size") == (round(row.diameter_mm) == 80)
        if row.governed_by == "smallest size":
            continue
        smaller = {row.pipe: DN[DN.index(round(row.diameter_mm)) - 1] / 1000}
        broken = judge.breaches(result.source, result.path, design, slack=0, bores=smaller)
        if found := re.fullmatch(r"(pressure at|velocity in|velocity) ?(\S*) \(([^,]+).*\)", row.governed_by):
            criterion = "min_pressure" if "pressure" in found[1] else "max_velocity"
            assert (criterion, found[2] or row.pipe, found[3]) in broken, row
            tried += 1
        elif not row.governed_by.startswith("search"):  # a tank or a pump
            assert broken, row
    assert tried >= 3


@pytest.mark.usefixtures("short_search")
def test_a_hilltop_house_is_named_with_the_price_of_its_pressure(saved):
    text = changed(CLEAN, ("J6 50 1.5", "J6 67 1.5"))
    options = {"catalog": saved(priced(range(40, 260, 6)), ".csv")}
    lower, middle, higher = (netsize.size(saved(text), min_pressure=least, **options) for least in (19.5, 20, 20.5))
    dearest = middle.tables["binding"].iloc[0]
    assert dearest.node == "J6"
    assert dearest.cost_per_m_pressure == pytest.approx(higher.cost - lower.cost, rel=0.3)


def test_a_run_of_like_pipes_has_no_lone_size(size):
    junctions = ",".join(f"J{at} 0 {20 * (at == 8)}" for at in range(1, 9))
    pipes = ",".join(f"P{at} J{at - 1} J{at} 300 300 120" for at in range(1, 9))
    result = size(sections(junctions=junctions, reservoirs="J0 35", pipes=pipes))
    sizes = np.array(list(sizes_of(result).values()))
    assert len(set(sizes)) == 2
    assert not ((sizes[1:-1] != sizes[:-2]) & (sizes[1:-1] != sizes[2:])).any()
    assert result.summary["after"]["size_changes"] == np.count_nonzero(np.diff(sizes))
