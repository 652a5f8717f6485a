"""Water must still arrive: at reservoirs, valves and tanks, and through mains that stand by."""

import re

import numpy as np
import pytest
from support import judge
from support.models import changed, named, priced, sections, sizes_of
from support.service import DATA, EMERGENCY_PRV, OWN_INLET, SLOPES, STANDBY_PUMP, TOWER, model, said

import netsize


@pytest.fixture
def stated(saved):
    def design(link, least="", most=""):
        return {"criteria": {"link_limits": saved(f"link,min_flow_lps,max_flow_lps\n{link},{least},{most}\n", ".csv")}}

    return design


@SLOPES
def test_a_reservoir_that_the_input_fills_keeps_its_inflow(size, slope):
    result = size(model("transfer"), slope=slope)
    assert result.before.flow.M3[0] == pytest.approx(0.0327, abs=1e-4)
    assert result.after.flow.M3[0] >= 0.949 * result.before.flow.M3[0]


def test_the_margin_sets_how_much_inflow_may_go(size):
    result = size(model("transfer"), {"criteria": {"pump_margin": 0.6}})
    assert 0.399 <= result.after.flow.M3[0] / result.before.flow.M3[0] < 0.8


def test_a_stated_flow_that_no_size_delivers_is_named(size, saved, stated):
    design = stated("M3", 200) | {"catalog": saved(priced([100, 200, 250]), ".csv")}
    assert named(size(model("transfer"), design, met=False)) == {("link_min_flow", "M3", "base")}


@SLOPES
@pytest.mark.parametrize("placeholder", [None, "80", "600"])
def test_a_flow_control_valve_keeps_its_flow(size, slope, placeholder):
    text = model("fcv").read_text()
    result = size(re.sub(r"\d+(?= 130\n)", placeholder, text) if placeholder else text, slope=slope)
    assert result.after.flow.FCV1.iloc[:-1].mean() >= 0.949 * 0.03
    assert max(sizes_of(result).values()) <= 250


@SLOPES
def test_a_tower_of_a_steady_model_fills_as_fast_as_it_is_drawn(size, slope):
    result = size(TOWER, slope=slope)
    fills, drawn = result.before.flow.RISER[0], -result.before.flow.RISER[3600]
    assert 0.002 < drawn < fills
    assert result.after.flow.RISER[0] >= 0.999 * drawn - max(0.05 * drawn, 0.5 * np.pi * 4**2 / 21600)


@SLOPES
def test_a_tower_that_is_never_drawn_fills_as_in_the_input(size, slope):
    result = size(changed(TOWER, ("1 0.3 1.9", "1 0.3")), slope=slope)
    assert result.after.flow.RISER[0] >= 0.949 * result.before.flow.RISER[0] > 0.02


@SLOPES
def test_with_placeholders_a_tank_with_its_own_inlet_gets_what_leaves_it(size, slope):
    flow = size(OWN_INLET, slope=slope).after.flow.iloc[0]
    assert pytest.approx(0.024, rel=1e-3) == flow.P1
    assert 0.949 * 0.024 <= flow.IN < 0.04


def test_break_pressure_tanks_in_a_row_are_each_fed(size):
    flow = size(model("hills_tanks"), DATA / "hills.toml").after.flow.iloc[0]
    assert flow.IN13 >= 0.949 * 5 * 0.225e-3
    assert flow.IN7 >= 0.949 * flow.M8


@SLOPES
@pytest.mark.parametrize(("least", "most"), [(10, 25), (50, 75)])
def test_a_stated_flow_replaces_that_of_the_input(size, stated, slope, least, most):
    flow = 1000 * size(model("transfer"), stated("M3", least), slope=slope).after.flow.M3[0]
    assert 0.999 * least <= flow < most


@pytest.mark.parametrize("slope", ["auto", 0.001])
def test_a_stated_maximum_flow_is_kept(size, stated, slope):
    assert 14.98 <= 1000 * size(model("transfer"), stated("M3", 15, 20), slope=slope).after.flow.M3[0] <= 20.02


def test_a_stated_flow_is_a_mean_in_the_links_own_direction(stated, saved):
    assert named(netsize.check(model("transfer"), stated("M3", 32, 33))) == set()
    assert named(netsize.check(model("transfer"), stated("M3", 34))) == {("link_min_flow", "M3", "base")}
    assert named(netsize.check(model("transfer"), stated("M3", most=31))) == {("link_max_flow", "M3", "base")}
    turned = saved(changed(model("transfer"), ("M3 B DOWN", "M3 DOWN B")))
    assert named(netsize.check(turned, stated("M3", 32))) == {("link_min_flow", "M3", "base")}
    flow = 1000 * judge.simulate(model("fcv")).flow.M1.iloc[:-1]
    assert flow.min() < 32.5 < flow.mean() < 33.5 < flow.max()
    assert netsize.check(model("fcv"), stated("M1", 32.5, 33.5)).met


def test_with_placeholders_a_reservoir_that_takes_water_is_warned_of(size, stated):
    text = changed(model("transfer"), ("3000 250", "3000 200"))
    assert "DOWN" in " ".join(size(text).warnings)
    assert "DOWN" not in " ".join(size(text, stated("M3", 20)).warnings)


@SLOPES
@pytest.mark.parametrize(
    ("text", "idle", "names"),
    [
        (model("standby"), {"BOUND": 250}, ["BOUND"]),
        (changed(model("standby"), ("300 250 130 0", "300 240 130 0")), {"BOUND": 250}, ["BOUND"]),
        (STANDBY_PUMP, {"IN2": 250, "OUT2": 200}, ["IN2", "OUT2", "SPARE"]),
        (EMERGENCY_PRV, {"IN": 250, "OUT": 200}, ["IN", "OUT"]),
    ],
    ids=["boundary main", "to the nearest size", "standby pump", "emergency PRV"],
)
def test_a_pipe_that_stands_by_keeps_its_size_and_is_named(size, text, idle, names, slope):
    result = size(text, slope=slope)
    assert (abs(result.before.flow[list(idle)]) < 1e-6).all(axis=None)
    assert {name: sizes_of(result)[name] for name in idle} == idle
    assert all(re.search(rf"\b{name}\b", said(result)) for name in [*names, "open"])


@SLOPES
@pytest.mark.parametrize(
    ("text", "closed", "opened", "edits"),
    [
        (model("standby"), "P4", "BOUND", [("0 Closed", "0 Open"), ("800 200 130", "800 200 130 0 Closed")]),
        (STANDBY_PUMP, "DUTY", "SPARE", [("SPARE Closed", "DUTY Closed")]),
    ],
    ids=["pipe", "pump"],
)
def test_a_case_that_opens_a_link_sizes_for_it(size, saved, text, closed, opened, edits, slope):
    result = size(text, {"case": [{"name": "swap", "closed": [closed], "open": [opened]}]}, slope=slope)
    run = judge.simulate(result.path, closed=[closed], open=[opened])
    assert abs(run.flow[opened][0]) == pytest.approx(0.02, rel=1e-3)
    assert run.pressure.loc[0, run.demand.columns[run.demand.iloc[0] > 0]].min() >= 19.999
    assert sizes_of(result).get("BOUND", 0) < 250 and sizes_of(result).get("IN2", 0) < 250
    by_hand = judge.simulate(saved(changed(text, *edits)))
    np.testing.assert_allclose(
        judge.simulate(result.source, closed=[closed], open=[opened]).flow, by_hand.flow, atol=1e-6
    )


@SLOPES
def test_the_pressure_at_a_well_hardly_rises(size, slope):
    result = size(model("well"), slope=slope)
    assert result.before.pressure.WELL[0] == pytest.approx(54, abs=1)
    assert result.after.pressure.WELL[0] <= 1.05 * result.before.pressure.WELL[0] + 0.001


def test_a_well_counts_for_the_maximum_pressure():
    pressure = judge.simulate(model("well")).pressure.iloc[0]
    assert pressure.WELL > 52 > pressure[["A", "B", "C"]].max()
    assert ("max_pressure", "WELL", "base") in named(netsize.check(model("well"), max_pressure=52))


@SLOPES
def test_a_demand_factor_leaves_a_well_alone(size, saved, slope):
    result = size(model("well_growth"), {"case": [{"name": "growth", "demand_factor": 1.6}]}, slope=slope)
    grown = judge.simulate(saved(re.sub(r"(?m)^([ABC] \d+) 6$", r"\1 9.6", result.path.read_text())))
    assert grown.flow.P3[0] == pytest.approx(0.0288 - 0.015, rel=1e-3)
    assert grown.pressure[["A", "B", "C"]].min(axis=None) >= 19.999


@SLOPES
def test_a_pipe_wider_than_the_catalog_is_kept_and_named(size, slope):
    result = size(model("too_wide"), slope=slope)
    assert judge.pipes(result.path).bore[["T1", "T2"]].to_list() == pytest.approx([4, 3])
    assert result.after.pressure.C[0] >= 19.999
    assert "T1" in said(result) and re.search("(widest|largest) size|wider than", said(result))
    assert "booster" not in said(result)


def test_a_pipe_wider_than_the_catalog_is_sized_where_the_catalog_serves(size):
    result = size(changed(model("too_wide"), ("A 0 9000", "A 0 90"), ("B 0 8000", "B 0 80")))
    assert max(sizes_of(result).values()) <= 800


def test_a_pump_that_a_case_opens_runs_at_its_own_speed(saved):
    text = changed(STANDBY_PUMP, ("S2 D2 HEAD C", "S2 D2 HEAD C SPEED 1.1"), ("SPARE Closed", "SPARE 0"))
    design = {"case": [{"name": "swap", "closed": ["DUTY"], "open": ["SPARE"]}]}
    by_hand = judge.simulate(saved(changed(text, ("SPARE 0", "DUTY Closed"))))
    found = netsize.check(saved(text), design).tables["cases"].set_index("case")
    assert found.min_pressure_m["swap"] == pytest.approx(by_hand.pressure.loc[0, ["A", "B"]].min(), abs=1e-3)


@SLOPES
def test_the_pumps_keep_their_flow_in_each_solution(size, stated, slope):
    """A narrower main makes the pump give more at the peak, which must not make up for the saved time."""
    text = sections(
        junctions="D 0 0, A 10 30",
        reservoirs="R 10, TOWER 62",
        pipes="OUT D A 50 300 130, MAIN A TOWER 1000 250 130",
        pumps="PU R D HEAD C",
        curves="C 45 55",
        patterns="1 0.2 2.6",
    )
    result = size(text, stated("MAIN", most=1000), slope=slope)
    assert len(result.after.flow) == 2
    assert (result.after.flow.PU >= 0.9499 * result.before.flow.PU).all()


@pytest.mark.parametrize("head", [150, 400], ids=["a class holds", "none does"])
def test_a_pipe_wider_than_its_class_is_made_is_kept(size, head):
    """PE comes up to 582 mm inside, but not in the classes that these pressures need."""
    text = sections(
        junctions=f"LOW 0 0, A {head - 30} 450",
        reservoirs=f"R {head}",
        pipes="DOWN R LOW 300 560 140, UP LOW A 300 570 140",
    )
    result = size(text, catalog="pe100")
    assert judge.pipes(result.path).bore.to_list() == pytest.approx([0.56, 0.57])
