"""The search against enumeration and an exact integer program."""

from itertools import product

import numpy as np
import pytest
from support import judge
from support.whole_life import DATA, IRON, MONEY, TARIFF, WORTH, Tree, bill, kilowatts, loss

import netsize

RISING = {
    "catalog": DATA / "iron.csv",
    "economics": MONEY | {"hours_a_day": 16},
    "pump": {"id": "PU", "flow": "48 L/s", "cost_per_kw": 1500},
}
PER_KW = 1500 + 16 * 365 * 0.18 * WORTH
PRICES = dict(zip(IRON.inner_diameter_mm, IRON.cost_per_m, strict=True))


def rising_main(bores, free=()):
    """The cost and the head of three lengths of main that lift 48 L/s by 65 m."""
    head = 65 + sum(loss(0.048, bore / 1e3, 1400) for bore in bores)
    pipes = sum(1400 * PRICES[bore] for at, bore in enumerate(bores) if at not in free)
    return pipes + PER_KW * kilowatts(0.048, head, 0.72), head


@pytest.mark.parametrize("guess", ["HEAD PC", "HEAD WEAK"])
def test_a_rising_main_is_the_best_of_all_whatever_the_guess(edited, guess):
    model = edited((DATA / "rising_a.inp").read_text(), "HEAD PC", guess, "[CURVES]", "[CURVES]\nWEAK 3 9")
    (cost, head), bores = min((rising_main(each), each) for each in product(PRICES, repeat=3))
    result = netsize.size(model, RISING)
    assert result.met and tuple(result.pipes.diameter_mm.round()) == bores
    assert result.summary["whole_life_cost"] == pytest.approx(cost, rel=1e-4)
    assert result.tables["duties"].duty_head_m[0] == pytest.approx(head, abs=0.02)
    assert result.pipes.governed_by.str.startswith("whole-life cost").all()
    curve = result.tables["rising_mains"]
    assert len(curve) > 2
    assert curve.whole_life_cost.tolist() == pytest.approx(
        [rising_main([round(bore)] * 3)[0] for bore in curve.diameter_mm], rel=1e-3
    )
    flow, system = result._findings.costing.curves[0].system.T
    assert system == pytest.approx(65 + loss(flow, 0.25, 4200), abs=0.05) and flow.min() == 0


def test_an_upgrade_keeps_what_is_cheaper_to_pump_through(edited):
    model = edited((DATA / "rising_a.inp").read_text(), "J1 1400 150", "J1 1400 200")
    options = ([200, 250, 300, 400], *[[200, 250, 300, 400]] * 2)  # the narrower ones run too fast
    cost = min(rising_main(each, free=[0] * (each[0] == 200))[0] for each in product(*options))
    result = netsize.size(model, RISING | {"pipes": {"existing": "upgrade"}})
    assert result.met and result.summary["whole_life_cost"] == pytest.approx(cost, rel=1e-4)
    assert result.pipes.diameter_mm.round().tolist() == [200, 250, 250]


@pytest.mark.parametrize("seed", range(2))
def test_a_booster_on_a_tree_matches_the_integer_program(edited, seed):
    tree = Tree.random(seed, 14)
    least, _ = tree.least_cost(kilowatts(tree.demand.sum() / 1e3, 1) * (1200 + 8760 * 0.18 * WORTH))
    design = {"catalog": DATA / "plastic.csv", "economics": MONEY, "pump": {"id": "PU", "cost_per_kw": 1200}}
    result = netsize.size(edited(tree.text(pumped=True)), design)
    assert result.met and 0.9999 < result.summary["whole_life_cost"] / least < 1.001
    assert result.tables["duties"].duty_flow_lps[0] == pytest.approx(tree.demand.sum(), abs=0.01)


@pytest.mark.parametrize(("seed", "most"), [(2, 40), (3, 18)])
def test_a_tower_over_a_tree_matches_the_integer_program(edited, seed, most):
    tree, source = Tree.random(seed, 14), {"id": "ROOT", "max_rise": most, "cost_per_m": 2000}
    least, head = tree.least_cost(2000, 30, 30 + most)
    result = netsize.size(
        edited(tree.text(pumped=False)), {"catalog": DATA / "plastic.csv", "economics": MONEY, "source": source}
    )
    assert result.met and 0.9999 < result.summary["whole_life_cost"] / least < 1.001
    assert result.tables["heights"].height_m[0] <= 30 + most
    assert result.summary["equipment_cost"] == pytest.approx(2000 * (result.model.get_node("ROOT").base_head - 30))


def test_a_period_under_a_tariff_is_the_best_of_all(edited):
    design = {
        "catalog": DATA / "iron.csv",
        "economics": {"years": 25, "discount_rate": "4 %"},
        "criteria": {"protect_input": False},
        "pipes": {"keep": ["OUT"]},
    }
    model, costs = edited(TARIFF.format(100, 400)), {}
    for bores in product(PRICES, repeat=2):
        trial = edited(TARIFF.format(*bores), name="trial.inp")
        costs[bores] = np.dot([1500, 900], [PRICES[bore] for bore in bores]) + WORTH * bill(trial)
    for bores in sorted(costs, key=costs.get):
        if not judge.breaches(model, edited(TARIFF.format(*bores), name="trial.inp"), design):
            break
    result = netsize.size(model, design)
    assert result.met and tuple(result.pipes.diameter_mm.round()[:2]) == bores
    assert result.summary["whole_life_cost"] == pytest.approx(costs[bores], rel=1e-3)
