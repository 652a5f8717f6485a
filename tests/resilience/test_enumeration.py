"""The index, the search and what a budget buys, against plain runs of EPANET on networks small enough to enumerate."""

import itertools
import random
import re
from contextlib import contextmanager

import numpy as np
import pytest
from support.models import price, priced, sections
from wntr.epanet.toolkit import ENepanet
from wntr.epanet.util import EN

import netsize
from netsize.sizing.search import multistart
from netsize.sizing.search.budget import spending

SIZES = [80, 125, 200, 250]
ENDS = ["R A", "A B", "A C", "B D", "C D"]
LIMITS = {"criteria": {"max_velocity": "none"}}


def ring(seed, twins=False, bores=None, growth=1.0, shut=None):
    """Five pipes, too small as they stand. With `twins`, another lies beside each."""
    rng = random.Random(seed)
    junctions = ",".join(f"{name} {rng.randint(5, 25)} {growth * rng.randint(5, 14)}" for name in "ABCD")
    pipes = []
    for at, ends in enumerate(ENDS):
        length, bore = rng.randint(300, 1200), rng.choice([90, 100]) if at else 150
        pipes.append(f"P{at} {ends} {length} {bores[at] if bores else bore} 120 0 {'Closed' if at == shut else 'Open'}")
    pipes += [f"T{each}" for each in pipes] * twins
    return sections(junctions=junctions, reservoirs="R 55", pipes=",".join(pipes))


@contextmanager
def opened(path):
    model = ENepanet()
    model.ENopen(str(path), str(path.with_suffix(".rpt")), "")
    yield model
    model.ENclose()


def solved(model):
    """The least pressure above 20 m, and Prasad and Park's index, with no regard to closed pipes."""
    model.ENopenH()
    model.ENinitH(0)
    model.ENrunH()
    head, ground, demand = (
        np.array([model.ENgetnodevalue(at, code) for at in range(1, 5)]) for code in (EN.HEAD, EN.ELEVATION, EN.DEMAND)
    )
    links = range(1, model.ENgetcount(EN.LINKCOUNT) + 1)
    bores = [model.ENgetlinkvalue(at, EN.DIAMETER) * model.ENgetlinkvalue(at, EN.INITSTATUS) for at in links]
    model.ENcloseH()
    meeting = [[bore for bore, ends in zip(bores, ENDS * 2, strict=False) if bore and name in ends] for name in "ABCD"]
    alike, spare = np.array([np.mean(each) / max(each) for each in meeting]), head - ground - 20
    return spare.min(), (alike * demand) @ spare / (demand @ (55 - ground - 20))


def passing_designs(path, existing, same=()):
    """(cost, index) of each. A size of None builds nothing."""
    with opened(path) as model:
        places = range(6, 11) if existing == "parallel" else range(1, 6)
        old, lengths = ([model.ENgetlinkvalue(at, code) for at in places] for code in (EN.DIAMETER, EN.LENGTH))
        options = {
            "replace": [SIZES] * 5,
            "upgrade": [[None, *(size for size in SIZES if size > bore)] for bore in old],
            "parallel": [[None, *SIZES]] * 5,
        }[existing]
        found = []
        for sizes in (each for each in itertools.product(*options) if len({each[at] for at in same}) < 2):
            for at, size, bore in zip(places, sizes, old, strict=True):
                model.ENsetlinkvalue(at, EN.DIAMETER, size or bore)
                model.ENsetlinkvalue(at, EN.INITSTATUS, bool(size) or existing != "parallel")
            spare, index = solved(model)
            cost = sum(price(size) * length for size, length in zip(sizes, lengths, strict=True) if size)
            found += [(cost, index)] * bool(spare >= 0)
    return np.array(found)


@pytest.mark.parametrize(
    ("seed", "existing", "same"),
    [(0, "replace", ()), (1, "replace", (1, 4)), (2, "upgrade", ()), (3, "parallel", ())],
)
def test_each_budget_buys_the_best_of_all_designs(saved, monkeypatch, seed, existing, same):
    monkeypatch.setattr(multistart, "_MOST_STARTS", 8)
    monkeypatch.setattr(spending, "_MOST_IDLE_STARTS", 12)
    costs, indices = passing_designs(saved(ring(seed, existing == "parallel")), existing, same).T
    budgets = [round(costs.min() * share) for share in (1.15, 1.4, 2.2)]
    pipes = {"existing": existing} | ({"same_size": [[f"P{at}" for at in same]]} if same else {})
    design = {**LIMITS, "catalog": str(saved(priced(SIZES), ".csv")), "pipes": pipes}
    table = netsize.sweep(saved(ring(seed)), design, budgets=budgets).table
    assert table["met"].all()
    assert (table["cost"] <= budgets).all()
    best = [indices[costs <= budget].max() for budget in budgets]
    assert table["network_resilience"].to_list() == pytest.approx(best, abs=3e-4)


@pytest.fixture
def bought(saved, short_budget_search):
    design = {**LIMITS, "catalog": str(saved(priced(SIZES), ".csv"))}
    return lambda seed, budget: netsize.size(saved(ring(seed)), design, budget=budget)


def judged(saved, *args, **changes):
    with opened(saved(ring(*args, **changes))) as model:
        return solved(model)


@pytest.mark.parametrize(("seed", "budget"), [(4, "+25 %"), (5, "+70 %")])
def test_the_figures_and_reasons_are_those_of_plain_runs(saved, bought, seed, budget):
    result = bought(seed, budget)
    bores, figures = result.pipes.diameter_mm.round().to_list(), result.summary["budget"]
    index = judged(saved, seed, bores=bores)[1]
    assert result.summary["before"]["network_resilience"] == pytest.approx(judged(saved, seed)[1], abs=1e-4)
    assert result.summary["after"]["network_resilience"] == pytest.approx(index, abs=1e-4)
    assert index > figures["least_cost_design"]["network_resilience"]

    growth = 1 + figures["demand_growth_percent"] / 100
    assert judged(saved, seed, bores=bores, growth=growth)[0] > -1e-3
    assert judged(saved, seed, bores=bores, growth=growth + 0.002)[0] < 0
    survived = sum(judged(saved, seed, bores=bores, shut=at)[0] >= 0 for at in range(5))
    assert figures["outages_survived_percent"] == 20 * survived
    assert (figures["outages_tried"], figures["outages_cutting_off_percent"]) == (5, 20)

    reasons = result.pipes.governed_by.str.replace(r"; nearest limit: .*", "", regex=True).to_list()
    assert "resilience" in reasons
    for at, reason in enumerate(reasons):
        assert (reason == "smallest size") == (bores[at] == SIZES[0])
        if bores[at] > SIZES[0]:
            less = [*bores[:at], SIZES[SIZES.index(bores[at]) - 1], *bores[at + 1 :]]
            spare, lower = judged(saved, seed, bores=less)
            assert (reason == "resilience" and lower < index) if spare >= 0 else re.match("pressure at", reason)


def test_a_check_has_the_index_too(saved):
    bores = [250, 200, 125, 100, 150]
    found = netsize.check(saved(ring(6, bores=bores))).summary["after"]
    assert found["network_resilience"] == pytest.approx(judged(saved, 6, bores=bores)[1], abs=1e-4)
    assert found["network_resilience"] < found["resilience_index"]


def test_money_that_buys_nothing_is_not_spent(bought):
    result = bought(0, 1e9)
    assert set(result.pipes.diameter_mm.round()) == {250}
    assert any("of the budget is not spent" in warning for warning in result.warnings)
