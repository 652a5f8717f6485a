"""The response over an extended period, against finite differences of whole runs."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import sections

from netsize.hydraulics.loads import Load
from netsize.hydraulics.sensitivity import Linearizer
from netsize.hydraulics.simulator import Simulator
from netsize.hydraulics.storage import period_response, typical_steps
from netsize.model.file import read_model

FLOATING = {
    "junctions": "D 0 0, A 5 14 DAY, B 5 10 DAY",
    "reservoirs": "R 10",
    "tanks": "T 40 4 0 9 16 0, U 40 4 0 9 10 0",
    "pipes": "P0 D A 900 200 120, P1 A T 500 200 120, P2 A B 800 150 120, P3 B U 300 125 120",
    "pumps": "PU R D HEAD K",
    "curves": "K 25 38",
    "patterns": "DAY 0.5 0.6 1.4 1.2 1.5 0.8",
    "times": "DURATION 48, PATTERN TIMESTEP 4, HYDRAULIC TIMESTEP 0:15",
}
SWITCHED = FLOATING | {
    "tanks": "T 40 4 0 9 6 0, U 40 4 0 9 4 0",
    "curves": "K 50 45",
    "controls": "LINK PU CLOSED IF NODE T ABOVE 5, LINK PU OPEN IF NODE T BELOW 3.5",
    "times": "DURATION 480, PATTERN TIMESTEP 4",
}


def narrowed(saved, parts, pipe, factor):
    """The two runs, the response at the first, and the changes of flow and lift in its typical steps."""
    simulator = Simulator(read_model(saved(sections(**parts))))
    sizes = simulator.engine.own_sizes
    other = replace(sizes, bore=sizes.bore * np.where(np.arange(len(sizes.bore)) == pipe, factor, 1))
    before, after = (simulator.run(each, Load(), fine=True) for each in (sizes, other))
    steps = [before.steps[at] for at in typical_steps(simulator, before, [], 14)]
    old, new = ([simulator.solve(each, Load(), step, fine=True) for step in steps] for each in (sizes, other))
    response = period_response(simulator, before, old, [Linearizer(simulator).at(sizes, state) for state in old])
    flow = np.array([(b.flow - a.flow)[simulator.watched] for a, b in zip(old, new, strict=True)])
    lift = np.array([simulator.lifts(b.head - a.head) for a, b in zip(old, new, strict=True)])
    return before, after, response, flow, lift


@pytest.mark.parametrize("pipe", range(4))
def test_levels_and_mean_flows_of_floating_tanks(saved, pipe):
    before, after, response, flow, _ = narrowed(saved, FLOATING, pipe, 0.97)
    found = np.take_along_axis(after.levels - before.levels, response.level_steps, 0)
    assert abs(found).max() > 0.01
    np.testing.assert_allclose(np.tensordot(response.levels, flow, 2), found, atol=0.4 * abs(found).max())
    means = after.shares @ after.flows - before.shares @ before.flows
    np.testing.assert_allclose(np.tensordot(response.mean_flows, flow, 2), means, atol=0.25 * abs(means).max() + 2e-6)


def test_a_switched_pump_lifts_the_same_water_for_more_energy(saved):
    before, after, response, flow, lift = narrowed(saved, SWITCHED, 0, 0.9)
    predicted = (response.energy * flow).sum() + (response.energy_by_lift * lift).sum()
    assert after.energy > 1.03 * before.energy
    assert predicted == pytest.approx(after.energy - before.energy, rel=0.3)
    assert abs(flow[:, -1]).max() > 2e-3 > 10 * abs((response.mean_flows[-1] * flow).sum())
