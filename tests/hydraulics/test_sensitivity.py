"""Sensitivities against finite differences of EPANET's own solutions."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import sections

from netsize.hydraulics.loads import Load
from netsize.hydraulics.sensitivity import Linearizer
from netsize.hydraulics.simulator import Simulator
from netsize.model.file import read_model

JUNCTIONS = "S 5 0, A 10 5, B 14 9, C 12 12, U 10 0, W 10 0, D 8 7, E 6 6"
PIPES = "P1 S A 500 200 X 0, P2 A B 400 150 X 4, P3 C B 500 100 X 0, P4 A C 600 125 X 0, P5 B U 200 125 X 0, "
PIPES += "P6 W D 300 100 X 0, P7 D E 300 80 X 0, P8 C E 2500 65 X 0, P9 T C 900 80 X 0"
PUMP = {"pumps": "PU R S HEAD K", "curves": "K 40 55"}
PARTS = {
    "one-point pump": {},
    "three-point pump": {"curves": "K 0 72, K 40 55, K 70 20"},
    "many-point pump": {"curves": "K 5 70, K 20 65, K 50 50, K 80 10"},
    "slowed pump": {"pumps": "PU R S HEAD K SPEED 0.9"},
    "slowed three-point pump": {"pumps": "PU R S HEAD K SPEED 0.9", "curves": "K 0 72, K 40 55, K 70 20"},
    "constant-power pump": {"pumps": "PU R S POWER 22"},
    "PRV": {"valves": "V U W 100 PRV 30 0"},
    "open PRV": {"valves": "V U W 100 PRV 90 3"},
    "PSV": {"valves": "V U W 100 PSV 39 0"},
    "FCV": {"valves": "V U W 100 FCV 8 0"},
    "PBV": {"valves": "V U W 100 PBV 6 0"},
    "emitters": {"emitters": "B 0.8, E 0.5"},
    "closed pipe": {"status": "P3 Closed"},
    "D-W": {"headloss": "D-W"},
    "C-M": {"headloss": "C-M"},
}


@pytest.fixture(params=PARTS)
def solved(request, saved):
    parts = PUMP | {"valves": "V U W 100 TCV 15 0"} | PARTS[request.param]
    pipes = PIPES.replace("X", {"D-W": "0.3", "C-M": "0.011"}.get(parts.get("headloss"), "120"))
    text = sections(junctions=JUNCTIONS, reservoirs="R 8", tanks="T 42 3 0 6 10 0", pipes=pipes, **parts)
    simulator = Simulator(read_model(saved(text)))
    sizes = simulator.engine.own_sizes
    state = simulator.run(sizes, Load(), fine=True).busiest
    if request.param in ("PRV", "PSV", "FCV"):  # the valve must be at work, or it is not tested
        at = simulator.network.node_ids.index
        assert state.head[at("U")] - state.head[at("W")] > 1 and state.flow[-1] > 1e-3
    return simulator, state, Linearizer(simulator).at(sizes, state)


def test_forward_gives_what_a_slightly_narrower_pipe_does(solved, request):
    blur = 2e-7 if request.node.callspec.id == "PBV" else 1e-8  # EPANET's huge conductance for a PBV costs digits
    simulator, state, sensitivity = solved
    network, sizes = simulator.network, simulator.engine.own_sizes
    for pipe in np.flatnonzero(network.is_pipe & ~network.starts_closed):
        bores = [sizes.bore * np.where(np.arange(len(sizes.bore)) == pipe, scale, 1) for scale in (0.998, 1.002)]
        narrow, wide = (simulator.run(replace(sizes, bore=bore), Load(), fine=True).busiest for bore in bores)
        rest = sizes.roughness[pipe], network.length[pipe], network.minor_loss[pipe]
        losses = [simulator.law.loss(state.flow[pipe], bore[pipe], *rest) for bore in bores]
        extra = np.zeros((len(sizes.bore), 1))
        extra[pipe] = np.sign(state.flow[pipe]) * (losses[0] - losses[1])
        head, flow = sensitivity.forward(extra)
        for predicted, found, noise in ((head, narrow.head - wide.head, 1e-5), (flow, narrow.flow - wide.flow, blur)):
            np.testing.assert_allclose(predicted[:, 0], found, atol=0.02 * abs(found).max() + noise)


def test_backward_is_the_transpose_of_forward(solved):
    _, state, sensitivity = solved
    rng = np.random.default_rng(0)
    by_head, by_flow = rng.normal(size=(len(state.head), 3)), 1e3 * rng.normal(size=(len(state.flow), 3))
    head, flow = sensitivity.forward(np.eye(len(state.flow)))
    np.testing.assert_allclose(sensitivity.backward(by_head, None), head.T @ by_head, atol=1e-6)
    np.testing.assert_allclose(sensitivity.backward(by_head, by_flow), head.T @ by_head + flow.T @ by_flow, atol=1e-4)
