"""What users get, with nothing shortened: the default effort's cost on our own networks."""

import runpy

import pytest
from support.models import ROOT, TOWN, VILLAGE

ROOM = 1.01
ALL_SIZES = {"criteria": {"min_size": "none"}}  # or most pipes sit at the smallest size, whatever the search does


def generated_town():
    return runpy.run_path(str(ROOT / "networks" / "generate.py"))["generate"](700, seed=3)


@pytest.mark.parametrize(
    ("model", "design", "released"),  # the cost in release 0.1.0, for seeds 0 and 1 alike
    [
        pytest.param(VILLAGE, {"criteria": {"min_pressure": 24, "min_size": "none"}}, 317_716, id="village"),
        pytest.param(VILLAGE, {"fire": {"flow": 0.016}, "outage": {}}, 406_744, id="village, fires and outages"),
        pytest.param(TOWN, {}, 2_751_704, id="town"),
        pytest.param(TOWN, ALL_SIZES, 2_379_894, id="town, all sizes"),
        pytest.param(generated_town, ALL_SIZES, 4_905_006, id="generated town"),
    ],
)
def test_a_design_is_no_dearer_than_the_released_one(size, model, design, released):
    result = size(model() if callable(model) else model, design)
    pipes = result.pipes
    assert result.cost == pytest.approx((pipes.length_m * (30 + 1000 * (pipes.diameter_mm / 1000) ** 1.5)).sum())
    assert result.cost <= ROOM * released
