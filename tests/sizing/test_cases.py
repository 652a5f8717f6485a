"""Load cases, fire flow and outages."""

import pytest
from support import judge
from support.models import CLEAN, NET1, PUMPED, VILLAGE, changed, named, sizes_of

import netsize

pytestmark = pytest.mark.usefixtures("short_search")
SLOPES = pytest.mark.parametrize("slope", ["auto", 0.01])
CASES = [
    {"name": "growth", "demand_factor": 1.6, "min_pressure": 15},
    {"name": "repair", "closed": ["P5"], "min_pressure": 18, "max_velocity": 1.0},
]


@SLOPES
def test_one_design_meets_every_case_and_each_row_names_its_own(size, slope):
    plain, result = size(VILLAGE, {"slope": slope}), size(VILLAGE, {"slope": slope, "case": CASES})
    assert {case for _, _, case in judge.breaches(VILLAGE, plain.path, {"case": CASES})} >= {"repair"}
    runs = {"base": {}, "growth": {"factor": 1.6}, "repair": {"closed": ["P5"]}}
    runs = {name: judge.simulate(result.path, **load) for name, load in runs.items()}
    for row in result.pipes.itertuples():
        flows = {name: 1000 * abs(run.flow[row.pipe][0]) for name, run in runs.items()}
        assert row.max_flow_lps == pytest.approx(max(flows.values()), abs=0.01) == flows[row.peak_case]
    for row in result.nodes[result.nodes.draws_water].itertuples():
        margins = {
            name: runs[name].pressure[row.node][0] - least for name, least in zip(runs, (20, 15, 18), strict=True)
        }
        assert row.margin_m == pytest.approx(min(margins.values()), abs=0.01) == margins[row.governing_case]


def test_a_demand_factor_comes_on_top_of_the_models_multiplier(size):
    doubled = changed(CLEAN, ("UNITS LPS", "UNITS LPS\nDEMAND MULTIPLIER 2"))
    result = size(
        doubled, {"case": [{"name": "growth", "demand_factor": 1.5}], "fire": {"flow": 0.01, "nodes": ["J6"]}}
    )
    flows = result.pipes.set_index("pipe").design_flow_lps
    assert (flows["P1"], flows["P7"]) == pytest.approx((18 * 2 * 1.5, 1.5 * 2 + 10), rel=1e-4)


@SLOPES
@pytest.mark.parametrize("model", [PUMPED, NET1], ids=["pumped", "Net1"])
def test_fire_flow_in_an_extended_period_is_confirmed_by_a_run_of_epanet(size, model, slope):
    design = {"slope": slope, "fire": {"flow": 0.06 if model == NET1 else 0.025}}
    result = size(model, design)
    assert result.pipes.peak_case.str.startswith("fire at").any()
    if slope == "auto":  # the sizes for the given slope carry the fire with pressure to spare
        assert result.pipes.governed_by.str.contains("fire at").any()
    governed = result.nodes[result.nodes.governing_case.str.startswith("fire")]
    assert len(governed) >= 2
    with judge.opened(result.path) as epanet:
        for row in governed.itertuples():
            run = epanet.mishap(
                row.governing_case.removeprefix("fire at "), design["fire"]["flow"], hour=row.governing_time_s
            )
            assert run.pressure[row.node][row.governing_time_s] == pytest.approx(row.governing_pressure_m, abs=0.01)


def test_a_fire_sees_the_tank_level_and_the_stopped_pump_of_its_hour(saved):
    """Here the fire is a demand in the file itself, so that not even the judge's way of adding one is trusted."""
    text = changed(PUMPED, ("PU OPEN IF NODE T BELOW 2", "PU CLOSED AT TIME 7\nLINK PU OPEN AT TIME 9"))
    burning = changed(text, ("[TIMES]", "[PATTERNS]\nfire 0 0 0 0 1 0\n[DEMANDS]\nE 3 1\nE 40 fire\n[TIMES]"))
    run = judge.simulate(saved(burning))
    assert run.flow.PU[8 * 3600] == 0 and abs(run.pressure["T"][8 * 3600] - 3) > 0.3
    row = (
        netsize.check(saved(text), {"fire": {"flow": 0.04, "nodes": ["E"], "min_pressure": 25}})
        .nodes.set_index("node")
        .loc["E"]
    )
    assert (row.governing_case, row.governing_time_s) == ("fire at E", 8 * 3600)
    assert row.governing_pressure_m == pytest.approx(run.pressure.E[8 * 3600], abs=0.01)


def test_each_hydrant_may_have_its_own_flow(size, saved):
    flows = {"FARM": 20, "MILL": 7}
    table = saved("node,flow_lps\n" + "".join(f"{node},{flow}\n" for node, flow in flows.items()), ".csv")
    result = size(VILLAGE, {"fire": {"flows": table}}, judged={})
    for node, flow in flows.items():
        assert not judge.breaches(VILLAGE, result.path, {"fire": {"flow": flow / 1000, "nodes": [node]}})
    design_flows = result.pipes.set_index("pipe").design_flow_lps
    assert list(design_flows[["P15", "P12", "P16"]]) == pytest.approx([21.3, 8.9, 1.0], abs=0.01)


def test_a_fire_has_a_velocity_limit_only_if_it_sets_one(size):
    fire = {"flow": 0.016, "nodes": ["MILL"]}
    assert size(VILLAGE, {"fire": fire}).pipes.max_velocity_m_s.max() > 2
    assert size(VILLAGE, {"fire": fire | {"max_velocity": 1.5}}).pipes.max_velocity_m_s.max() <= 1.5


@SLOPES
def test_outages_keep_loops_real_and_cut_offs_are_listed(size, slope):
    design = {"slope": slope, "outage": {"min_pressure": 18}}
    plain, result = size(VILLAGE, {"slope": slope}), size(VILLAGE, design)
    assert judge.breaches(VILLAGE, plain.path, design)
    with judge.opened(VILLAGE) as epanet:
        demand = 1000 * epanet.run().demand.iloc[0]
        lost = {pipe: list(nodes) for pipe in epanet.links.index if (nodes := epanet.cut_off_by([pipe]))}
    listed = result.tables["cut_offs"].set_index("pipe")
    assert dict(listed.junctions_cut_off) == {pipe: len(nodes) for pipe, nodes in lost.items()}
    assert dict(listed.demand_lost_lps) == pytest.approx(
        {pipe: demand[nodes].sum() for pipe, nodes in lost.items()}, 1e-4
    )


def test_outages_in_an_extended_period(size):
    result = size(PUMPED, {"outage": {"min_pressure": 20}})
    assert result.nodes.governing_case.str.startswith("outage").any()


def test_an_outage_shuts_a_check_valve_too(saved):
    design = {"outage": {"pipes": ["P2"], "min_pressure": 30}}
    plain, valved = (
        netsize.check(saved(changed(CLEAN, ("150 130 0 Open", f"150 130 0 {kind}"))), design) for kind in ("Open", "CV")
    )
    assert named(plain) == named(valved) != set()
    assert list(valved.nodes.governing_pressure_m) == pytest.approx(list(plain.nodes.governing_pressure_m), abs=0.01)


@SLOPES
@pytest.mark.parametrize(
    ("hopeless", "cause"),
    [({"min_pressure": 31}, "No pipe size helps enough"), ({"closed": ["P14"]}, "cut off")],
    ids=["too high", "cut off"],
)
def test_a_case_that_cannot_be_met_is_named_and_the_others_are_met(size, hopeless, cause, slope):
    design = {
        "slope": slope,
        "case": [*CASES, {"name": "hopeless", **hopeless}],
        "fire": {"flow": 0.016, "nodes": ["FARM"]},
    }
    result = size(VILLAGE, design, met=False)
    assert named(result) == {("min_pressure", "TERRACE", "hopeless")}
    assert cause in result.violations.message[0]
    assert max(sizes_of(result).values()) <= 400
