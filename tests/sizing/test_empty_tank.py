"""EPANET 2.2 goes on drawing from an empty tank through a short, wide outlet, at pressures that look sound."""

import math

import pytest
from support.models import INPUTS, changed

import netsize

DRY = INPUTS / "tank_runs_dry.inp"  # its only source is a tank 12 m wide with 3 m of water, for 18 L/s over 8 hours
AREA, DEPTH, DEMAND, DURATION = math.pi * 6**2, 3, 0.018, 8 * 3600


def emptied(result):
    return result.violations[result.violations.criterion == "tank_empty"]


def test_water_that_is_not_there_fails_a_check_with_its_depth_and_time():
    result = netsize.check(DRY)
    (found,) = emptied(result).itertuples()
    assert not result.met and (found.element, found.case) == ("R1", "base")
    assert found.time_s == pytest.approx(AREA * DEPTH / DEMAND, abs=2)
    assert found.value == pytest.approx(DEMAND * DURATION / AREA - DEPTH, rel=1e-3)


def test_a_tank_that_just_lasts_passes_and_fails_in_a_busier_case(saved):
    lasting = saved(changed(DRY, ("DURATION 8:00", "DURATION 5:00")))
    assert emptied(netsize.check(lasting)).empty
    busier = emptied(netsize.check(lasting, {"case": [{"name": "summer", "demand_factor": 1.5}]}))
    assert list(busier.case) == ["summer"]
    assert busier.value.iloc[0] == pytest.approx(1.5 * DEMAND * 5 * 3600 / AREA - DEPTH, rel=1e-3)


@pytest.mark.parametrize("slope", ["auto", 0.005])
def test_no_design_passes_on_an_empty_tank(slope):
    result = netsize.size(DRY, {"pipes": {"keep": ["P1"]}}, slope=slope)
    assert not result.met and list(emptied(result).element) == ["R1"]
