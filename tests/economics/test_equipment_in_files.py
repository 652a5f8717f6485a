"""Duties and heights: the engine's are those of the written file, and nothing else in that changes."""

from dataclasses import replace

import numpy as np
import pytest
from support.models import NET3
from support.whole_life import DATA, TARIFF

from netsize.hydraulics.engine import duties_of
from netsize.hydraulics.loads import Load
from netsize.hydraulics.simulator import Simulator
from netsize.model.file import parse_model

RISING = (DATA / "rising_a.inp").read_text()
# A level shuts a valve: EPANET cannot give such a control back, so it cannot be moved in place.
VALVE = TARIFF.format(200, 200).replace("B M T", "B N T").replace("M 10 0", "M 10 0\nN 10 0")
VALVE += "[VALVES]\nV M N 200 TCV 50\n[CONTROLS]\nLINK V OPEN IF NODE T BELOW 4\nLINK V 50 IF NODE T ABOVE 4.5\n"
MODELS = {
    "two pumps, US units": NET3.read_text().replace("168:00", "12:00"),
    "a valve on a level": VALVE,
    "CMS": RISING.replace("Units LPS", "Units CMS").replace("PC 30", "PC 0.03"),
    "power and speed": RISING.replace("HEAD PC", "POWER 20 SPEED 1.1"),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_engine_runs_what_the_file_will_hold(name):
    model, rng = parse_model(MODELS[name].encode(), "model.inp"), np.random.default_rng(0)
    simulator, network = Simulator(model), model.network
    own = simulator.engine.own_sizes
    first = simulator.run(own, Load(), False)
    for _ in range(3):
        duty = rng.uniform([0.04, 70], [0.06, 90], (len(network.pumps), 2)).round(3)
        rise = rng.uniform(0, 3, len(network.node_ids)).round(2) * ~network.is_junction
        sizes = replace(own, duty=duty, rise=rise)
        rises = {node: rise[node] for node in np.flatnonzero(rise)}
        fresh = Simulator(parse_model(model.patched({}, {}, (), duties_of(network, sizes), rises), "sized.inp"))
        tried, truth = simulator.run(sizes, Load(), False), fresh.run(fresh.engine.own_sizes, Load(), False)
        assert tried.flows == pytest.approx(truth.flows, abs=1e-6) and tried.low == pytest.approx(truth.low, abs=1e-4)
    assert np.array_equal(simulator.run(own, Load(), False).flows, first.flows)


@pytest.mark.parametrize(
    ("drive", "curves", "new", "name"),
    [
        ("HEAD PC ;duty", "[CURVES]\nPC 30 90\n", "HEAD PU_duty ;duty", "PU_duty"),
        ("SPEED 1 power 20", "", "SPEED 1 HEAD PU_duty", "PU_duty"),
        ("90 30 ;old", "[CURVES]\n", "HEAD PU_duty ;old", "PU_duty"),
        ("HEAD PU_duty", "[CURVES]\nPU_duty 30 90\n", "HEAD PU_duty2", "PU_duty2"),
    ],
)
@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-16")])
def test_only_the_chosen_fields_and_new_lines_differ(drive, curves, new, name, newline, encoding):
    text = RISING.replace("HEAD PC\n[CURVES]\nPC 30 90\n", f"{drive}\n{curves}").replace("\n", newline)
    data = parse_model(text.encode(encoding), "model.inp").patched({}, {}, (), {3: (0.048, 81.85)}, {4: 2.5})
    added = [";PUMP: duty chosen by netsize", f"{name} 48 81.85", *["[CURVES]"] * (not curves)]
    lines = data.decode(encoding).split(newline)
    for line in added:
        lines.remove(line)
    assert lines == text.replace(f"D {drive}", f"D {new}").replace("TOP 165", "TOP 167.5").split(newline)
    assert Simulator(parse_model(data, "sized.inp")).equipment.pump_curves[0][0] == pytest.approx([0.048, 81.85])
