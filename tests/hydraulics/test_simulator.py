"""Whole runs and single moments, against EPANET driven by the judge."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support import judge
from support.models import NET1, NET3, PUMPED, changed

import netsize
from netsize.hydraulics.loads import Load
from netsize.hydraulics.simulator import Simulator
from netsize.model.file import read_model


@pytest.fixture(params=["pumped", "Net1", "Net3"])
def path(request, saved):
    return {"Net1": NET1, "Net3": NET3}.get(request.param) or saved(PUMPED)


def test_a_run_holds_the_extremes_of_every_step(path):
    simulator = Simulator(read_model(path))
    run, theirs = simulator.run(simulator.engine.own_sizes, Load(1.1), fine=False), judge.simulate(path, factor=1.1)
    nodes, links = list(simulator.network.node_ids), list(simulator.network.link_ids)
    np.testing.assert_array_equal(run.times, theirs.head.index)
    np.testing.assert_allclose(run.low, theirs.pressure[nodes].min(), atol=1e-4)
    np.testing.assert_allclose(run.high, theirs.pressure[nodes].max(), atol=1e-4)
    np.testing.assert_allclose(run.peak, theirs.flow[links].abs().max(), rtol=1e-4, atol=1e-7)
    assert run.energy == pytest.approx(theirs.kwh)


def test_each_moment_solves_again_to_its_step_of_the_run(path):
    simulator, theirs = Simulator(read_model(path)), judge.simulate(path)
    sizes, nodes = simulator.engine.own_sizes, list(simulator.network.node_ids)
    for moment in reversed(simulator.run(sizes, Load(), fine=False).steps):
        state = simulator.solve(sizes, Load(), moment, fine=False)
        np.testing.assert_allclose(state.head, theirs.head.loc[moment.time, nodes], atol=0.01)


def test_no_load_or_size_leaves_a_trace_in_the_next_run(saved):
    simulator = Simulator(read_model(saved(changed(PUMPED, ("150 0.1 0 Open\nP6", "150 0.1 0 CV\nP6")))))
    sizes, link = simulator.engine.own_sizes, simulator.network.link_ids.index
    first = simulator.run(sizes, Load(), fine=False)
    moment = first.steps[first.busiest_at]
    step = simulator.solve(sizes, Load(), moment, fine=False)
    closures = [Load(closed=(link(name),)) for name in ("P3", "P5", "PU", "PRV")]
    for load in (Load(2.0), Load(fires=((3, 0.02),)), *closures):
        other = replace(sizes, bore=sizes.bore * np.where(simulator.network.is_pipe, 0.8, 1))
        assert (simulator.run(other, load, fine=True).peak[list(load.closed)] < 1e-4).all()
        simulator.solve(other, load, moment, fine=True)
        np.testing.assert_allclose(simulator.run(sizes, Load(), fine=False).low, first.low, atol=1e-7)
        np.testing.assert_allclose(simulator.solve(sizes, Load(), moment, fine=False).head, step.head, atol=1e-7)
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(simulator)).run(sizes, Load(), False).low, first.low, atol=1e-7
    )


def test_a_link_that_a_case_closes_stays_shut_whatever_the_controls_say(saved):
    roomy = changed(PUMPED, ("T 62 3 0.3 6 14", "T 62 2.1 0.3 6 60"))
    result = netsize.check(saved(roomy), {"case": [{"name": "power cut", "closed": ["PU"], "min_pressure": 29}]})
    stopped = changed(roomy, ("LINK PU OPEN IF NODE T BELOW 2\n", "[STATUS]\nPU Closed\n[CONTROLS]\n"))
    nodes = result.nodes.set_index("node")
    assert nodes.governing_case["E"] == "power cut"
    assert nodes.governing_pressure_m["E"] == pytest.approx(judge.simulate(saved(stopped)).pressure.E.min(), abs=1e-3)
