"""EPANET 2.2 goes on drawing from an empty tank through a short, wide outlet, at pressures that look sound."""

import math

import pytest
from support.models import INPUTS, changed

import netsize
from netsize.hydraulics import engine

DRY = INPUTS / "tank_runs_dry.inp"  # its only source is a tank 12 m wide with 3 m of water, for 18 L/s over 8 hours
AREA, DEPTH, DEMAND, DURATION = math.pi * 6**2, 3, 0.018, 8 * 3600


def cut_off(result):
    assert (result.violations.message.str.contains("cut off.*tank is empty: R1")).all()
    return result.violations


def test_water_that_is_not_there_fails_a_check_with_its_time():
    result = netsize.check(DRY)
    assert not result.met and set(cut_off(result).element) == set(result.nodes.node[result.nodes.draws_water])
    assert result.violations.time_s.min() == pytest.approx(AREA * DEPTH / DEMAND, abs=2)


def test_a_tank_that_just_lasts_passes_and_fails_in_a_busier_case(saved):
    lasting = saved(changed(DRY, ("DURATION 8:00", "DURATION 5:00")))
    assert netsize.check(lasting).met
    busier = cut_off(netsize.check(lasting, {"case": [{"name": "summer", "demand_factor": 1.5}]}))
    assert set(busier.case) == {"summer"}
    assert busier.time_s.min() == pytest.approx(AREA * DEPTH / (1.5 * DEMAND), abs=2)


@pytest.mark.parametrize("slope", ["auto", 0.005])
def test_no_design_passes_on_an_empty_tank(slope):
    result = netsize.size(DRY, {"pipes": {"keep": ["P1"]}}, slope=slope)
    assert not result.met and len(cut_off(result))


def test_the_depth_drawn_is_reported_if_the_engine_leaves_the_outlet_open(monkeypatch):
    monkeypatch.setattr(engine, "_CHOKE", 1e-9)
    (found,) = netsize.check(DRY).violations.query("criterion == 'tank_empty'").itertuples()
    assert (found.element, found.case) == ("R1", "base")
    assert found.time_s == pytest.approx(AREA * DEPTH / DEMAND, abs=2)
    assert found.value == pytest.approx(DEMAND * DURATION / AREA - DEPTH, rel=1e-3)
