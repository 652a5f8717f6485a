"""A budget with every kind of case, catalog and mode; and the budgets that are refused."""

import json

import numpy as np
import pytest
from support import judge
from support.models import CLEAN, DN, PUMPED, ROOT, VILLAGE, priced, sections, sizes_of
from typer.testing import CliRunner

import netsize
from netsize.cli import app
from netsize.hydraulics.study import Study
from netsize.model.file import read_model
from netsize.sizing.pipeline import stated_problem
from netsize.sizing.resilience import resilience_of
from netsize.sizing.search.options import Options
from netsize.sizing.search.state import Search
from netsize.sizing.surrogate.response import Response
from netsize.spec.budgets import Money, read_budget, read_budgets
from netsize.spec.design_file import load_design

pytestmark = pytest.mark.usefixtures("short_budget_search")
ECONOMICS = ROOT / "tests" / "data" / "economics"


def gain(result):
    budget = result.summary["budget"]
    return budget["network_resilience"] - budget["least_cost_design"]["network_resilience"]


@pytest.mark.parametrize(
    ("model", "design"),
    [
        (VILLAGE, {"fire": {"flow": "8 L/s"}, "outage": {"min_pressure": "5 m"}}),
        (VILLAGE, {"pipes": {"taper": True}, "catalog": "pe100", "criteria": {"min_size": "50 mm"}}),
        (PUMPED, {}),
    ],
    ids=["contingencies", "taper and classes", "a day with a tank"],
)
def test_every_criterion_holds_within_the_budget(saved, tmp_path, model, design):
    path = saved(model) if isinstance(model, str) else model
    result = netsize.size(path, design, budget="+12 %")
    result.write(tmp_path / "out")
    assert result.met
    assert not judge.breaches(path, tmp_path / "out" / f"{path.stem}_sized.inp", design)
    assert result.cost <= 1.12 * netsize.size(path, design).cost
    assert gain(result) > 0.01
    assert not result.pipes.governed_by.str.startswith("search").any()


def test_a_given_slope_is_the_least_that_a_pipe_gets():
    result = netsize.size(VILLAGE, slope="5 m/km", budget="+10 %")
    plain = sizes_of(netsize.size(VILLAGE, slope="5 m/km"))
    assert all(size >= plain[pipe] for pipe, size in sizes_of(result).items())
    assert {"target slope", "resilience"} <= set(result.pipes.governed_by)
    assert gain(result) > 0.01


def test_the_predicted_gain_of_a_move_is_the_simulated_one(saved):
    """With a pump, a tank and a valve, each of which has its own part in the index."""
    model = read_model(saved(PUMPED.replace("DURATION 24", "DURATION 0")))
    problem, start, budget = stated_problem(Study(model, load_design(None, {}, model.network)))
    search, objective = Search(problem, start, budget, Options()), resilience_of(problem.study, problem.variables.pipes)
    search.base_on(search.judge(start))
    point, groups = search.evaluate(start), np.arange(len(start))
    moves = problem.variables.moves(groups, start, start + 0.02)  # too small to change the uniformity's option
    predicted, index = objective.linearised(Response(point, moves, whole=False))[1], objective.estimated(point)
    simulated = [objective.estimated(search.evaluate(moves.applied(start, [at]))) - index for at in groups]
    assert predicted == pytest.approx(simulated, rel=0.05, abs=0.02 * max(simulated))


def with_economics(catalog, **equipment):
    economics = {"years": 25, "discount_rate": "4 %", "energy_price": 0.18}
    return {"catalog": str(ECONOMICS / catalog), "economics": economics, **equipment}


def test_the_budget_covers_a_raised_source_too(saved):
    design = with_economics("iron.csv", source=[{"id": "R", "max_rise": "25 m", "cost_per_m": 2000}])
    pipes = "P1 R A 900 100 120, P2 A B 700 100 120, P3 A C 600 100 120, P4 B C 800 100 120"
    model = saved(sections(junctions="A 10 9, B 14 8, C 12 11", reservoirs="R 33", pipes=pipes))
    result = netsize.size(model, design, budget="+15 %")
    summary, budget = result.summary, result.summary["budget"]
    assert result.met
    assert summary["equipment_cost"] > 2000
    assert budget["capital_cost"] == pytest.approx(summary["cost"] + summary["equipment_cost"], abs=5)
    assert budget["least_cost_design"]["capital_cost"] < budget["capital_cost"] <= budget["amount"]
    assert gain(result) > 0.01


def test_a_budget_below_the_economic_design_trades_capital_for_energy():
    model = ECONOMICS / "rising_a.inp"
    design = with_economics("iron.csv", pump=[{"id": "PU", "flow": "48 L/s", "cost_per_kw": 1500}])
    least = netsize.size(model, design).summary
    amount = 0.97 * (least["cost"] + least["equipment_cost"])
    capped = netsize.size(model, design, budget=amount).summary
    assert capped["met"]
    assert capped["budget"]["capital_cost"] == pytest.approx(capped["cost"] + capped["equipment_cost"])
    assert capped["budget"]["capital_cost"] <= amount
    assert capped["energy_cost"] > least["energy_cost"]
    assert capped["whole_life_cost"] > least["whole_life_cost"]


def test_a_budget_below_the_least_cost_exits_3_with_the_least_cost_design(saved, tmp_path):
    catalog = saved(priced(DN), ".csv")
    least = netsize.size(CLEAN, catalog=catalog)
    words = ["size", str(CLEAN), "--catalog", str(catalog), "--budget", "1000", "-o", str(tmp_path / "out")]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 3
    assert f"The budget of 1,000 is below the least cost found, {least.cost:,.0f}" in done.output
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["cost"], [each["criterion"] for each in summary["violations"]]) == (least.cost, ["budget"])
    assert not judge.breaches(CLEAN, tmp_path / "out" / "clean_sized.inp")
    assert netsize.size(CLEAN, catalog=catalog, budget=least.cost).met


def test_a_criterion_that_no_size_meets_is_still_reported():
    result = netsize.size(CLEAN.with_name("bad_too_high.inp"), budget="+10 %")
    assert set(result.violations["criterion"]) == {"min_pressure"}
    assert result.summary["budget"]["demand_growth_percent"] is None
    assert result.cost <= result.summary["budget"]["amount"]


def test_without_demand_nothing_is_spent(saved):
    model = saved(sections(junctions="A 0 0", reservoirs="R 50", pipes="P R A 100 100 120"))
    result = netsize.size(model, budget="+50 %")
    assert result.cost == netsize.size(model).cost
    assert any("Nothing was spent" in warning for warning in result.warnings)


def test_events_rise_and_can_stop_the_search():
    events = []

    def listen(event):
        events.append(event)
        return event.stage == "Trying other loops"

    result = netsize.size(VILLAGE, budget="+10 %", on_event=listen)
    shares = [event.share for event in events]
    assert shares == sorted(shares)
    assert 0.5 <= shares[-1] < 1
    assert result.met
    assert result.summary["interrupted"]
    assert gain(result) > 0.1


def test_a_time_limit_leaves_a_passing_design():
    result = netsize.size(VILLAGE, budget="+10 %", time_limit="0.001 s")
    assert result.summary["interrupted"]
    assert result.met
    assert result.cost <= result.summary["budget"]["amount"]


def test_a_seed_gives_one_answer_and_thorough_is_no_worse():
    quick, again = (netsize.size(VILLAGE, budget="+20 %", seed=3) for _ in range(2))
    thorough = netsize.size(VILLAGE, budget="+20 %", seed=3, effort="thorough")
    assert sizes_of(quick) == sizes_of(again)
    assert thorough.cost <= thorough.summary["budget"]["amount"]
    assert thorough.summary["after"]["network_resilience"] >= quick.summary["after"]["network_resilience"] - 0.01


@pytest.mark.parametrize("given", [2_790_000, "2790000", "2,790,000", "2 790 000", "2.79e6", "2.79 million", "2790k"])
def test_an_amount_is_read_as_people_write_it(given):
    assert read_budget(given).amount(1.0) == pytest.approx(2_790_000)


def test_a_list_may_mix_amounts_and_percentages():
    assert read_budgets("0 %,+5%, 2500000,2600000") == [
        Money(0, True),
        Money(5, True),
        Money(2.5e6, False),
        Money(2.6e6, False),
    ]
    assert read_budgets("2,500,000; 2.5 %") == [Money(2.5e6, False), Money(2.5, True)]


@pytest.mark.parametrize("given", ["", "much", "-5 %", -1, "+5000", "2,5 %", "10 m/s", float("nan"), "1e999", True])
def test_what_is_no_budget_is_refused(given):
    with pytest.raises(netsize.InputError, match=r'budget.*"\+10 %"'):
        netsize.size(CLEAN, budget=given)


@pytest.mark.parametrize("given", ["", "5,10 %", "2,790,000", [f"{each} %" for each in range(51)]])
def test_an_unclear_list_is_refused(given):
    with pytest.raises(netsize.InputError, match="budgets"):
        netsize.sweep(CLEAN, budgets=given)


def test_an_amount_needs_prices():
    with pytest.raises(netsize.InputError, match=r"100,000 needs prices, and there are none in dn.*percentage"):
        netsize.size(CLEAN, budget=100_000)


def test_a_sweep_varies_one_thing():
    with pytest.raises(netsize.InputError, match="not both"):
        netsize.sweep(CLEAN, budgets="5 %", pressures="20 m")


def test_a_sweep_writes_a_rising_curve_and_each_design(saved, tmp_path):
    words = ["sweep", str(VILLAGE), "--catalog", str(saved(priced(DN), ".csv")), "--budgets", "20 %,1000,0 %,5 %"]
    done = CliRunner().invoke(app, [*words, "-o", str(folder := tmp_path / "out")], catch_exceptions=False)
    assert done.exit_code == 3
    assert "3 of 4 budgets met" in done.output
    summary = json.loads((folder / "summary.json").read_text())
    short, *rows = summary["budgets"]
    assert (short["met"], short["cost"]) == (False, summary["least_cost"])
    assert [row["budget"] / summary["least_cost"] for row in rows] == pytest.approx([1, 1.05, 1.2])
    assert rows[0]["network_resilience"] < rows[1]["network_resilience"] < rows[2]["network_resilience"]
    for row in rows:
        assert row["cost"] <= row["budget"]
        assert not judge.breaches(VILLAGE, folder / row["file"])
        checked = netsize.check(folder / row["file"]).summary["after"]
        assert checked["network_resilience"] == pytest.approx(row["network_resilience"])
    assert "What each budget buys" in (folder / "report.html").read_text(encoding="utf-8")
