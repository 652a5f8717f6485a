"""The judge itself must refuse designs that are known to fail, and pass those that are known to hold."""

import random

import numpy as np
import pytest
from support import judge
from support.models import changed, sections
from support.random_models import random_design
from support.random_network import RandomNetwork
from support.service import EMERGENCY_PRV, FIRE_AT_H, HILL_AND_VALLEY, OWN_INLET, STANDBY_PUMP, TOWER, model

needs_2_3 = pytest.mark.skipif(not judge.has_epanet_2_3(), reason="owa-epanet is not installed")
FIRE_AT_B = {"fire": {"flow": 0.016, "nodes": ["B"]}}
DRAWING = {"criteria": {"min_pressure_when": "drawing"}}
HOUSING = {"case": [{"name": "housing", "demand_factor": 3, "nodes": ["C"]}]}
TOGETHER = {"fire": {"flow": 0.016, "nodes": ["B"], "together": [["B", "C"]]}}
SWAP = {"case": [{"name": "swap", "closed": ["DUTY"], "open": ["SPARE"]}], "criteria": {"max_velocity": "none"}}


@pytest.mark.parametrize(
    ("source", "design", "narrowed", "breach"),
    [
        (model("transfer"), {}, {"M2": 150}, ("reservoir_inflow", "DOWN", "base")),
        (model("fcv"), {}, {"M2": 125}, ("valve_flow", "FCV1", "base")),
        (changed(model("fcv"), ("20 250", "20 200")), {}, {"M2": 125}, ("valve_flow", "FCV1", "base")),
        (TOWER, {}, {"MAIN": 125}, ("tank_inflow", "T", "base")),
        (OWN_INLET, {"criteria": {"max_velocity": "none"}}, {"IN": 100}, ("tank_inflow", "T", "base")),
        (model("well"), {}, {"RM": 150}, ("inflow_pressure", "WELL", "base")),
        (STANDBY_PUMP, {}, {"OUT2": 150}, ("standby_size", "OUT2", "base")),
        (EMERGENCY_PRV, {}, {"IN": 200}, ("standby_size", "IN", "base")),
        (STANDBY_PUMP, SWAP, {"OUT2": 80}, ("min_pressure", "B", "swap")),
        (model("ridge_fire"), FIRE_AT_B, {"M1": 125}, ("min_pressure", "RIDGE", "fire at B")),
        (model("psv"), {}, {"P1": 150}, ("psv_pressure", "V", "base")),
        (model("inflow_peak"), {}, {"P3": 150}, ("min_pressure", "J", "base")),
        (model("two_patterns"), {}, {"P1": 200}, ("min_pressure", "J", "base")),
        (model("equal_peaks"), FIRE_AT_H, {"P2": 125}, ("min_pressure", "H", "fire at H")),
        (model("one_pipe"), {"pipes": {"only": ["RISE"]}}, {"RISE": 150}, ("pump_energy", "pumps", "base")),
        (model("district"), HOUSING, {"TO_C": 125}, ("min_pressure", "C", "housing")),
        (model("district"), TOGETHER, {"M": 150}, ("min_pressure", "C", "fire at B and C")),
        (HILL_AND_VALLEY, DRAWING, {"MAIN": 125}, ("min_pressure", "HILL", "base")),
        (model("district"), {"criteria": {"max_slope": 0.002}}, {"TO_B": 125}, ("max_slope", "TO_B", "base")),
        (model("outage_dry"), {"outage": {}}, {"BACK": 25}, ("min_pressure", "J", "outage of MAIN")),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_sound_input_passes_and_a_narrower_pipe_is_refused(saved, source, design, narrowed, breach):
    source = saved(source) if isinstance(source, str) else source
    assert not judge.breaches(source, source, design, bores=dict(judge.pipes(source).bore))
    assert breach in judge.breaches(source, source, design, bores={name: mm / 1000 for name, mm in narrowed.items()})


@pytest.mark.parametrize(
    ("name", "design", "breach"),
    [
        ("ridge", {}, ("min_pressure", "RIDGE", "base")),
        ("static", {"criteria": {"max_pressure": 134.9}}, ("max_pressure", "D", "static")),
        ("runout", FIRE_AT_B, ("pump_runout", "BOOST", "fire at B")),
        ("cutout", FIRE_AT_H, ("min_pressure", "H", "fire at H")),
        ("fcv_zero", FIRE_AT_H, ("min_pressure", "H", "fire at H")),
        ("island", FIRE_AT_H, ("min_pressure", "H", "fire at H")),
    ],
)
def test_a_model_that_fails_as_it_is(name, design, breach):
    assert breach in judge.breaches(model(name), model(name), design)


def test_a_stated_flow_replaces_the_inflow_that_the_input_gives(saved):
    path, table = model("transfer"), saved("link,min_flow_lps,max_flow_lps\nM3,10,25\n", ".csv")
    found = [
        judge.breaches(path, path, {"criteria": {"link_limits": table}}, bores={"M2": m}) for m in (0.08, 0.15, 0.2)
    ]
    assert found == [{("link_min_flow", "M3", "base")}, set(), {("link_max_flow", "M3", "base")}]


@needs_2_3
def test_epanet_2_3_takes_over_where_2_2_draws_from_an_empty_tank():
    path = model("empty_steady")
    assert judge.simulate(path).flow.RISER[0] > 0.01 and judge.simulate(path, "2.3").flow.RISER[0] == 0
    assert ("min_pressure", "J", "base") in judge.breaches(path, path, bores={"P2": 0.1})


@needs_2_3
def test_both_versions_agree_on_a_constant_power_and_a_default_pattern(saved):
    text = sections(
        junctions="D 0 0, A 0 10", reservoirs="R 5", pipes="P D A 90 200 130", pumps="PU R D POWER 5", patterns="1 1 2"
    )
    old, new = (judge.simulate(saved(text), version).head for version in ("2.2", "2.3"))
    assert len(old) == 2
    np.testing.assert_allclose(new, old, atol=0.01)


def test_a_check_valve_is_shut_in_the_middle_of_a_run(saved):
    text = changed(model("equal_peaks"), ("[PATTERNS]", "P3 T H 500 100 120\n[PATTERNS]"))
    heads = []
    for status in ("Open", "CV"):
        with judge.opened(saved(changed(text, ("500 300 120", f"500 300 120 0 {status}")))) as epanet:
            heads.append(epanet.mishap(closed=["P1"]).head)
    np.testing.assert_allclose(*heads, atol=0.01)


def test_a_case_holds_a_link_against_the_rules(saved):
    rules = "[RULES]\nRULE 1\nIF SYSTEM TIME >= 1\nTHEN PUMP DUTY STATUS IS OPEN\nAND PUMP SPARE STATUS IS CLOSED\n"
    path = saved(changed(STANDBY_PUMP, ("[OPTIONS]", f"{rules}[TIMES]\nDURATION 3\n[OPTIONS]")))
    flow = judge.simulate(path, closed=["DUTY"], open=["SPARE"]).flow
    assert len(flow) >= 4 and (flow.DUTY == 0).all() and (flow.SPARE > 0.0199).all()


def test_most_random_models_are_sound(tmp_path):
    path, sound = tmp_path / "model.inp", []
    for seed in range(40):
        network = RandomNetwork(random.Random(seed))
        design, _ = random_design(network, tmp_path)
        path.write_text(network.text)
        if not network.placeholder:
            sound.append(all(each[0] == "pressure_rating" for each in judge.breaches(path, path, design)))
    assert np.mean(sound) > 0.75
