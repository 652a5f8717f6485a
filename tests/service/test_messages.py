"""The message must name the cause."""

import re

from support import judge
from support.models import changed, named, sections
from support.service import model, said

import netsize


def test_a_valve_that_limits_the_supply_is_named():
    result = netsize.check(model("fcv_short"))
    told = " ".join(result.violations.message)
    assert not result.met and re.search("Y1|Y2", told) and "closed links" not in said(result)


def test_where_head_drives_the_flow_the_advice_is_a_valve(size, saved):
    speeds = [
        judge.simulate(saved(changed(model("inlet"), ("30 150", f"30 {bore}")))).flow.IN[0] / bore**2
        for bore in (150, 300)
    ]
    assert speeds[1] > speeds[0]
    result = netsize.check(model("inlet"))
    assert ("max_velocity", "IN", "base") in named(result) and "valve" in said(result)
    assert "larger sizes" not in said(size(model("inlet"), met=None))


def test_round_off_is_not_called_below_zero(size):
    result = size(model("break_prv"))
    assert abs(result.after.pressure.BO[0]) < 1e-3 and "below zero" not in said(result)


def test_a_real_pressure_below_zero_is_given_with_its_value_and_case(saved):
    path = saved(changed(model("ridge_fire"), ("RIDGE 88", "RIDGE 97")))
    pressure = judge.simulate(path, factor=7).pressure.RIDGE[0]
    assert -7 < pressure < -1 and judge.simulate(path).pressure.RIDGE[0] > 0
    told = said(netsize.check(path, {"case": [{"name": "summer", "demand_factor": 7}]}))
    figures = [-float(each) for each in re.findall(r"[-−](\d+\.?\d*) m", told)]
    assert "RIDGE" in told and "summer" in told and any(abs(each - pressure) < 0.06 for each in figures)


def test_one_junction_that_fails_under_twenty_hydrants_is_one_finding(saved):
    text = sections(
        junctions=",".join(["TOP 40 1", *(f"H{at} 0 0" for at in range(20))]),
        reservoirs="R 62",
        pipes=",".join(
            [
                "MAIN R H0 1500 150 130, UP H19 TOP 50 100 130",
                *(f"P{at} H{at} H{at + 1} 20 150 130" for at in range(19)),
            ]
        ),
    )
    path, design = saved(text), {"fire": {"flow": 0.016, "nodes": ["H*"]}}
    assert len(judge.breaches(path, path, design, every=True)) == 20
    result = netsize.check(path, design)
    assert len(result.violations) == 1 and named(result) == {("min_pressure", "TOP", "fire at H19")}
