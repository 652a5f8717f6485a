"""The cases must be the right ones: the true peak, the worst tank levels, and controls that act."""

import re

import pytest
from support import judge
from support.models import changed, named, sections, sizes_of
from support.service import DATA, FIRE_AT_H, HILL_AND_VALLEY, SLOPES, model, said

import netsize


@SLOPES
@pytest.mark.parametrize(("name", "hour"), [("inflow_peak", 3), ("two_patterns", 5)])
def test_the_busiest_hour_counts_positive_demands_over_the_common_period(size, saved, name, hour, slope):
    text = size(model(name), slope=slope).path.read_text()
    then = saved(changed(text, ("[OPTIONS]", f"[TIMES]\nPATTERN START {hour}\n[OPTIONS]")))
    assert judge.simulate(then, peak=False).pressure.J[0] >= 19.999


def test_a_common_period_that_is_too_long_is_capped_and_said_to_be(saved):
    lengths = {"A": 97, "B": 101, "C": 103, "D": 107}
    text = sections(
        junctions=",".join(f"{name} 10 1 {name}" for name in lengths),
        reservoirs="R 60",
        pipes=",".join(f"P{name} R {name} 100 100 130" for name in lengths),
        patterns=",".join(f"{name} {1 + at / length}" for name, length in lengths.items() for at in range(length)),
    )
    result = netsize.check(saved(text))
    assert result.met and "pattern" in " ".join([str(result), *result.warnings]).lower()
    assert re.search("first|only|cap|repeat", " ".join([str(result), *result.warnings]))


@SLOPES
def test_among_equal_peaks_a_fire_meets_the_lowest_tank(size, slope):
    with judge.opened(size(model("equal_peaks"), FIRE_AT_H, slope=slope).path) as epanet:
        first, last = (epanet.mishap("H", 0.02, hour=hour * 3600).pressure.H.iloc[0] for hour in (6, 54))
    assert first - 5 > last >= 13.999


def test_among_equal_peaks_an_outage_meets_the_lowest_tank(saved):
    path = saved(changed(model("equal_peaks"), ("[PATTERNS]", "P3 T H 500 100 120\n[PATTERNS]")))
    with judge.opened(path) as epanet:
        first, last = (epanet.mishap(closed=["P1"], hour=hour * 3600).pressure.J.iloc[0] for hour in (6, 54))
    design = {"criteria": {"min_pressure": 10}, "outage": {"pipes": ["P1"], "min_pressure": (first + last) / 2}}
    assert ("min_pressure", "J", "outage of P1") in named(netsize.check(path, design))


@pytest.mark.parametrize("name", ["cutout", "fcv_zero"])
def test_a_fire_trips_a_pressure_control_and_opens_no_shut_valve(saved, name):
    burning = saved(re.sub(r"(?m)^(H \d+) 2$", r"\1 22", model(name).read_text()))
    pressure = judge.simulate(burning).pressure.H[0]
    found = netsize.check(model(name), FIRE_AT_H).violations.set_index("element").loc["H"]
    assert pressure < -100 and found.case == "fire at H"
    assert found.value == pytest.approx(pressure, rel=0.01)


@pytest.mark.parametrize(("status", "starts"), [("0", True), ("Closed", False)])
def test_a_fire_starts_a_pump_on_low_pressure_just_where_epanet_does(saved, status, starts):
    """In EPANET 2.2, a pressure control acts only if it changes the speed, and "Closed" leaves that at 1."""
    text = changed(
        model("cutout"),
        ("LINK PU CLOSED IF NODE S BELOW 15", f"LINK PU OPEN IF NODE H BELOW 15\n[STATUS]\nPU {status}"),
        ("1500 150", "100 250"),
    )
    assert (judge.simulate(saved(changed(text, ("H 30 2", "H 30 22")))).pressure.H[0] > 14) == starts
    assert netsize.check(saved(text), FIRE_AT_H).met == starts


@SLOPES
def test_an_outage_that_only_dries_a_valves_inlet_is_judged(size, slope):
    result = size(model("outage_dry"), {"outage": {"pipes": ["MAIN"]}}, slope=slope)
    assert judge.simulate(result.path, closed=["MAIN"]).pressure.J[0] >= 9.999


def test_an_outage_is_judged_however_low_its_pressure_is(saved):
    path = saved(changed(model("outage_dry"), ("3000 200", "3000 25")))
    assert judge.simulate(path, closed=["MAIN"]).pressure.J[0] < -1e5
    assert ("min_pressure", "J", "outage of MAIN") in named(netsize.check(path, {"outage": {"pipes": ["MAIN"]}}))


def test_a_hydrant_that_no_source_reaches_does_not_pass():
    try:
        told = " ".join(netsize.check(model("island"), FIRE_AT_H).violations.message)
    except netsize.InputError as error:
        told = str(error)
    assert re.search(r"\bH\b", told)


def test_all_hydrants_leaves_out_a_pumps_suction(size):
    result = size(model("tie_in"), DATA / "tie_in.toml")
    assert "below zero" not in said(result) and "booster" not in said(result)
    named_outright = {"fire": {"flow": "1000 gpm", "nodes": ["S"]}}
    assert ("min_pressure", "S", "fire at S") in named(netsize.check(model("tie_in"), named_outright))


def test_a_fire_is_drawn_on_the_case_that_it_names(size):
    result = size(model("estate"), DATA / "estate_max_day.toml")
    with judge.opened(result.path) as epanet:
        assert epanet.mishap("J24", 0.094635, factor=2).pressure.C3[0] >= 20 * 0.70307 - 0.001
    assert re.search("(?i)fire.*max day", str(result))
    assert not re.search("(?i)fire.*peak hour", " ".join(result.warnings))


def test_a_fire_on_the_average_day_is_warned_of_where_a_case_has_more():
    assert re.search("(?i)fire.*(max day|peak hour)", said(netsize.check(model("estate"), DATA / "estate.toml")))


@SLOPES
def test_hydrants_that_are_open_together(size, saved, slope):
    result = size(model("district"), {"fire": {"flow": 0.016, "nodes": ["B"], "together": [["B", "C"]]}}, slope=slope)
    burning = judge.simulate(saved(changed(result.path, ("B 22 8", "B 22 24"), ("C 22 8", "C 22 24"))))
    assert burning.pressure[["B", "C"]].min(axis=None) >= 13.999
    assert dict(result.pipes.design_flow_lps) == pytest.approx({"M": 52, "TO_B": 24, "TO_C": 24}, abs=0.01)


@SLOPES
def test_a_demand_factor_applies_to_the_nodes_that_its_case_names(size, saved, slope):
    result = size(model("district"), {"case": [{"name": "housing", "demand_factor": 3, "nodes": ["C"]}]}, slope=slope)
    assert judge.simulate(saved(changed(result.path, ("C 22 8", "C 22 24")))).pressure.C[0] >= 19.999
    assert dict(result.pipes.max_flow_lps) == pytest.approx({"M": 36, "TO_B": 8, "TO_C": 24}, abs=0.01)


@SLOPES
def test_one_selected_pipe_does_not_lift_the_pump_rule(size, slope):
    result = size(model("one_pipe"), {"pipes": {"only": ["RISE"]}}, slope=slope)
    assert result.after.kwh <= 1.0501 * result.before.kwh and sizes_of(result)["RISE"] >= 200


def test_protect_input_overrides_the_guess(size):
    guess = {"criteria": {"protect_input": False}}
    other = changed(model("transfer"), ("3000 250", "3000 400"), ("2500 200", "2500 125"))
    assert sizes_of(size(model("transfer"), guess)) == sizes_of(size(other, guess))
    alike = size(changed(model("transfer"), ("3000 250", "3000 200")), {"criteria": {"protect_input": True}})
    assert alike.after.flow.M3[0] >= 0.949 * alike.before.flow.M3[0] > 0.02


def test_a_junction_that_is_shut_off_and_draws_nothing_is_not_judged(size):
    assert judge.simulate(model("turns")).pressure.B2[0] < 20
    assert netsize.check(model("turns")).met
    assert sizes_of(size(model("turns")))["M"] <= 200


@SLOPES
def test_the_minimum_pressure_may_hold_only_while_a_junction_draws(size, slope):
    always, drawing = (
        size(HILL_AND_VALLEY, {"criteria": {"min_pressure_when": when}}, slope=slope).after.pressure.HILL
        for when in ("always", "drawing")
    )
    assert always.min() >= 19.999
    assert -0.001 <= drawing[0] < 20 <= drawing[3600]


def test_a_check_calls_pipes_below_a_stated_min_size_undersized():
    free, floored = (netsize.check(model("estate"), catalog="us-inch", min_size=size) for size in ("none", "10 in"))
    assert floored.met and re.search("min_size|(minimum|smallest) size", " ".join(floored.warnings))
    assert floored.summary["pipes"]["undersized"] == 29 > free.summary["pipes"]["undersized"]
    assert floored.cost == pytest.approx(free.cost)


@SLOPES
def test_a_tank_whose_levels_are_all_equal_runs(size, slope):
    assert size(model("flat_tank"), slope=slope).after.pressure.H.min() >= 19.999


def test_among_equal_peaks_a_fire_meets_a_valve_both_open_and_shut(size, saved):
    """The tank is lowest in the last hour, but then its main is open. In the first, the town hangs on one pipe."""
    text = sections(
        junctions="H 20 10",
        reservoirs="R 60",
        tanks="T 60 5 0 6 20 0",
        pipes="MAIN R H 2000 250 130 0 CV, OUT T H 200 200 130 0 Closed",
        controls="LINK OUT OPEN AT TIME 1",
        times="DURATION 3",
    )
    result = size(text, {"fire": {"flow": 0.03, "nodes": ["H"]}})
    with judge.opened(result.path) as epanet:
        assert min(epanet.mishap("H", 0.03, hour=3600 * hour).pressure.H.min() for hour in range(4)) >= 13.999
