"""The criteria and the rules of no harm. The `size` fixture has the judge confirm each result."""

import re

import numpy as np
import pytest
from support import judge
from support.models import CLEAN, NET1, NET3, PUMPED, TOWN, VILLAGE, changed, named, priced, sections, sizes_of

import netsize

pytestmark = pytest.mark.usefixtures("short_search")
STEADY_PUMP = changed(PUMPED, ("DURATION 24", "DURATION 0"))
PEAKED = changed(CLEAN, ("[TIMES]", "[PATTERNS]\n1 0.3 0.6 1.8 1.0\n[TIMES]"), ("250 60", "250 80"))


@pytest.mark.parametrize("slope", ["auto", 0.005])
@pytest.mark.parametrize("model", [TOWN, NET1, NET3], ids=lambda path: path.stem)
def test_tanks_and_pumps_come_to_no_harm_in_a_utility_model(size, model, slope):
    result = size(model, {"slope": slope})
    assert result.cost < result.summary["input_cost"]
    assert result.summary["after"]["pump_energy_kwh"] == pytest.approx(judge.simulate(result.path).kwh, rel=1e-3)


@pytest.mark.parametrize("model", [PUMPED, STEADY_PUMP], ids=["extended", "steady"])
def test_the_tank_and_pump_rules_bind(size, model):
    strict, loose = (
        {"criteria": {"tank_drop": 0.1, "pump_margin": 0.01}},
        {"criteria": {"tank_drop": 2, "pump_margin": 0.5}},
    )
    careful, careless = size(model, strict), size(model, loose)
    assert careless.cost < careful.cost
    missed = judge.breaches(careless.source, careless.path, strict)
    assert missed and all(criterion.startswith(("tank", "pump")) for criterion, _, _ in missed)


@pytest.mark.parametrize("placeholder", ["0.0001", "100", "2000"])
def test_placeholder_sizes_give_a_design_whose_tank_ends_as_it_started(size, placeholder):
    text = re.sub(r"\d+(?= 0\.1 \d Open)", placeholder, changed(PUMPED, ("T 62 3 ", "T 62 2.4 ")))
    result = size(text)
    assert judge.simulate(result.path).pressure["T"].iloc[-1] >= 1.9
    assert result.nodes.min_pressure_before_m.isna().all()


def test_a_steady_model_is_also_sized_at_its_busiest_hour(size, saved):
    result, at_midnight = size(PEAKED), size(PEAKED, {"criteria": {"peak": False}})
    flat = size(changed(CLEAN, ("UNITS LPS", "UNITS LPS\nDEMAND MULTIPLIER 1.8")))
    assert at_midnight.cost < result.cost == pytest.approx(flat.cost)
    assert set(result.nodes.min_pressure_time_s) == {7200}
    assert "2:00" in str(result)


@pytest.mark.parametrize("slope", ["auto", 0.005])
def test_a_junction_out_of_reach_is_named_unharmed_and_not_chased(size, slope):
    result = size(changed(VILLAGE, ("TERRACE   426.0", "TERRACE   441.0")), {"slope": slope}, met=False)
    assert named(result) == {("min_pressure", "TERRACE", "base")}
    before, after = (judge.simulate(path).pressure.TERRACE.min() for path in (result.source, result.path))
    assert before - 0.1001 <= after < before + 0.5
    assert result.cost <= result.summary["input_cost"]
    assert re.search(r"No pipe size helps.* 15 m\. .*booster", result.violations.message[0])


def test_with_placeholders_a_junction_out_of_reach_costs_nothing(size):
    alike = re.sub(r"\d+(?= 130 0 Open)", "300", CLEAN.read_text())
    high = size(changed(alike, ("J6 50", "J6 75")), met=False)
    assert named(high) == {("min_pressure", "J6", "base")}
    assert high.cost <= size(alike).cost


@pytest.mark.parametrize("ridge", [57, 61])
def test_a_ridge_without_demand_is_not_drawn_below_zero_or_below_the_input(size, ridge):
    text = sections(
        junctions=f"TOP {ridge} 0, J 0 15", reservoirs="R 60", pipes="P1 R TOP 1500 250 120, P2 TOP J 500 200 120"
    )
    result = size(text)
    assert sizes_of(result) == {"P1": 200 if ridge < 60 else 250, "P2": 100}
    assert result.pipes.governed_by.iloc[0] == "pressure at TOP (base)"


def running_maximum(saved, metres):
    """A junction's own maximum holds on the running network only. The general one holds when static too."""
    return {"node_limits": saved(f"node,max_pressure_m\nB,{metres}\n", ".csv")}


def test_a_maximum_pressure_is_met_without_starving_a_higher_junction(size, saved):
    text = sections(junctions="A 40 1, B 0 6", reservoirs="R 70", pipes="P1 R A 100 200 120, P2 A B 900 150 120")
    free, capped = (size(text, {"slope": 0.001, "criteria": it}, judged={}) for it in ({}, running_maximum(saved, 65)))
    assert judge.simulate(capped.path).pressure.B[0] <= 65 < judge.simulate(free.path).pressure.B[0]


def test_a_maximum_pressure_is_met_by_narrower_pipes_or_is_named(size, saved):
    text = sections(junctions="B 0 6", reservoirs="R 70", pipes="P R B 900 150 120")
    assert sizes_of(size(text, {"slope": 0.001})) == {"P": 200}
    capped = size(text, {"slope": 0.001, "criteria": running_maximum(saved, 65)}, judged={})
    assert sizes_of(capped) == {"P": 100}  # it loses 7.6 m
    too_high = size(text, {"slope": 0.001, "criteria": {"max_pressure": 65}}, met=False)
    assert named(too_high) == {("max_pressure", "B", "base"), ("max_pressure", "B", "static")}
    assert sizes_of(too_high) == {"P": 200}  # no head is burnt to hide it


def test_a_slope_cap_holds_at_every_step(size):
    result = size(PUMPED, {"criteria": {"max_slope": 0.004}})
    pipes, head = judge.pipes(result.path).drop("P3"), judge.simulate(result.path).head  # P3 has a minor loss
    slopes = abs(head[pipes.start].to_numpy() - head[pipes.end].to_numpy()).max(axis=0) / pipes.length
    assert 0.002 < slopes.max() <= 0.004
    np.testing.assert_allclose(result.pipes.set_index("pipe").max_slope_m_per_km[pipes.index], 1000 * slopes, atol=0.02)


def test_a_catalog_too_small_for_the_velocity_limit_is_named(size, saved):
    criteria = {"max_velocity": 0.9, "protect_input": False}  # or the input's wider pipe would be kept
    result = size(CLEAN, {"catalog": saved(priced([80, 150]), ".csv"), "criteria": criteria}, met=False)
    assert named(result) == {("max_velocity", "P1", "base")}
    assert sizes_of(result)["P1"] == 150


def test_a_minimum_velocity_is_reported_and_never_enforced():
    result = netsize.size(VILLAGE, {"criteria": {"min_velocity": 0.5}})
    assert result.met and sizes_of(result) == sizes_of(netsize.size(VILLAGE))
    assert any("0.5 m/s" in warning for warning in result.warnings)


def test_node_limits_override_in_both_directions_and_at_dry_junctions(size, saved):
    limits = saved("node,min_pressure_m\nTERRACE,5\nFARM,45\nHILLFOOT,24.5\n", ".csv")
    design, lax = {"criteria": {"min_pressure": 25, "node_limits": limits}}, {"criteria": {"min_pressure": 5}}
    low = judge.simulate(size(changed(VILLAGE, ("426.0", "440.0")), design, judged=lax).path).pressure.min()
    assert 5 <= low.TERRACE < 25 and low.FARM >= 45 and low.HILLFOOT >= 24.5
    assert low.drop(["TERRACE", "HILLFOOT", "SPRING"]).min() >= 25


def test_check_finds_what_the_judge_finds(saved):
    path = saved(changed(PUMPED, ("300 200 0.1", "300 80 0.1")))
    design = {
        "criteria": {"min_pressure": 26, "max_pressure": 45, "max_velocity": 1.0},
        "case": [{"name": "growth", "demand_factor": 1.2}],
    }
    missed = judge.breaches(path, path, design)
    assert {criterion for criterion, _, _ in missed} == {"min_pressure", "max_pressure", "max_velocity"}
    assert named(netsize.check(path, design)) == missed


def test_an_island_without_demand_is_only_warned_of(saved):
    text = changed(CLEAN, ("J6 50 1.5", "J6 50 1.5\nX1 5 0\nX2 5 0"), ("P7 J4", "PX X1 X2 90 100 130\nP7 J4"))
    result = netsize.size(saved(text))
    assert result.met and "X1, X2" in " ".join(result.warnings)
    assert sizes_of(result) == sizes_of(netsize.size(CLEAN)) | {"PX": 80}
