"""Hydrants, cases, plant, data and water age, against closed forms and plain EPANET."""

from pathlib import Path

import numpy as np
import pytest
import wntr

import netsize
from netsize.hydraulics.capacity import greatest_load
from netsize.report.formats.maps.gis import SHORT_NAMES

ESTATE = Path(__file__).parents[1] / "data" / "service" / "estate.inp"
LINE = """[JUNCTIONS]
A 10 0
B 30 2
C 0 1
[RESERVOIRS]
R 70
[PIPES]
P1 R A 1000 200 120
P2 A B 300 150 120
P3 A C 200 100 120
[OPTIONS]
Units LPS
"""
# A pump fills a tank on level controls; a PRV feeds a low zone, and a second one is its reserve.
HILL = """[JUNCTIONS]
S 0 0
A 20 6 day
B 25 4 day
V 5 0
L 5 8 day
[RESERVOIRS]
R 10
[TANKS]
T 60 3 0.5 5 12 0
[PIPES]
P1 S A 800 200 120
P2 A B 900 {main} 120
P3 A T 500 150 120
P4 V L 200 150 120
[PUMPS]
PU R S HEAD C
[VALVES]
PRV B V 150 PRV 40 0
SPARE A L 100 PRV 36 0
[CURVES]
C 30 62
[PATTERNS]
day 0.5 1 1.6 0.9
[CONTROLS]
LINK PU CLOSED IF NODE T ABOVE 4.5
LINK PU OPEN IF NODE T BELOW 2
[TIMES]
Duration {hours}:00
Pattern Timestep 6:00
Quality Timestep 0:05
[COORDINATES]
R 0 0
S 10 0
A 800 0
B 800 900
V 820 900
L 1000 800
T 1300 0
[OPTIONS]
Units LPS
Accuracy 0.00001
"""


@pytest.fixture
def model(tmp_path):
    def write(text, name="model.inp"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def loss(flow, length, bore):
    return 10.667 * length * (flow / 120) ** 1.852 / bore**4.871


def flow_that_loses(head, length, bore):
    return (head / loss(1.0, length, bore)) ** (1 / 1.852)


def fire(**keys):
    return {"fire": {"nodes": ["A"], "flow": "20 L/s", "min_pressure": "14 m"} | keys}


def test_a_higher_customer_limits_a_hydrant(model):
    row = netsize.check(model(LINE), fire()).tables["hydrants"].iloc[0]
    most = 1e3 * flow_that_loses(70 - 30 - 14 - loss(0.002, 300, 0.15), 1000, 0.2) - 3
    assert 0.994 * most < row["available_flow_lps"] <= most
    assert row["residual_pressure_m"] == pytest.approx(60 - loss(0.023, 1000, 0.2), abs=0.01)
    assert (row["limiting_node"], row["met"], row["drawn_on"]) == ("B", True, "base")


def test_a_velocity_limit_limits_a_hydrant(model):
    row = netsize.check(model(LINE), fire(nodes=["C"], max_velocity="2 m/s")).tables["hydrants"].iloc[0]
    most = 1e3 * 2 * np.pi / 4 * 0.1**2 - 1
    assert 0.994 * most < row["available_flow_lps"] <= most
    assert (row["limiting_node"], row["limited_by"], row["met"]) == ("", "velocity in P3", False)


def test_nothing_is_available_where_a_limit_fails_without_the_fire(model):
    row = netsize.check(model(LINE), fire(min_pressure="45 m")).tables["hydrants"].iloc[0]
    assert (row["available_flow_lps"], row["limiting_node"], row["met"]) == (0, "B", False)


def test_hydrants_open_together_share_the_main(model):
    tables = netsize.check(model(LINE), fire(nodes=["A", "C"], flow="10 L/s", together=[["A", "C"]])).tables
    (row,) = tables["hydrant_groups"].to_dict("records")
    assert (row["nodes"], row["required_flow_lps"], len(tables["hydrants"])) == ("A and C", 20, 2)
    total = row["available_flow_lps"] / 1e3
    at_a = 70 - loss(total + 0.003, 1000, 0.2)
    least = min(at_a - loss(0.002, 300, 0.15) - 30, at_a - loss(total / 2 + 0.001, 200, 0.1))
    assert 14 <= least < 14.6


@pytest.mark.parametrize("node", ["A", "B", "L"])
def test_the_judge_passes_the_available_flow_and_no_more(model, node):
    path = model(HILL.format(main=150, hours=24))

    def judged(flow):
        return netsize.check(path, fire(nodes=[node], flow=f"{flow} L/s")).tables["hydrants"].iloc[0]

    most = judged(10)["available_flow_lps"]
    assert judged(most)["met"]
    assert not (over := judged(1.01 * most))["met"]
    assert over["available_flow_lps"] == pytest.approx(most, rel=0.006)


def test_a_tolerated_suction_does_not_limit_every_hydrant(model):
    text = (
        LINE.replace("R 70", "R 10")
        .replace("C 0 1", "C 0 1\nS 12 0\nD 10 0")
        .replace("P1 R A", "P0 R S 100 200 120\nP1 D A")
    )
    path = model(text + "[PUMPS]\nPU S D HEAD K\n[CURVES]\nK 60 50\n")
    row = netsize.check(path, fire()).tables["hydrants"].iloc[0]
    assert row["limiting_node"] == "B"
    assert netsize.check(path, fire(flow=f"{row['available_flow_lps']} L/s")).met


def test_the_demo_is_a_real_design(village):
    result = netsize.size(village.with_name("town.inp"), village.with_name("town.toml"))
    assert result.met
    assert not result.summary["cost_is_indicative"]
    assert result.tables["hydrants"]["met"].sum() == 28
    assert result.pipes["size"].nunique() > 4


@pytest.mark.parametrize("seed", range(60))
def test_the_greatest_load_is_never_overstated(seed):
    """Smooth limits, one that a valve holds until it opens, and one that jumps."""
    rng = np.random.default_rng(seed)
    spare, rate, power = rng.uniform(1, 40, 5), rng.uniform(10, 5000, 5), rng.uniform(1, 2, 5)
    opens, jumps = rng.uniform(0.01, 0.3, 2)

    def slack(load):
        return np.r_[spare - rate * load**power, 3 - 900 * max(load - opens, 0), 1e-6 - (load > jumps)]

    ends = np.r_[(spare / rate) ** (1 / power), opens + 3 / 900, jumps]
    found = greatest_load(slack, slack(0.0), rng.uniform(0.001, 1), 0.0, 5.0, 1e-7)
    assert 0.994 * ends.min() <= found.load <= ends.min() + 1e-8
    assert ends[found.limit] <= 1.006 * ends.min()


def test_every_case_has_a_row_and_the_headline_is_the_worst(model):
    design = fire(case="peak") | {"case": [{"name": "peak", "demand_factor": 3}]}
    result = netsize.check(model(LINE), design)
    cases, worst = result.tables["cases"].set_index("case"), result.summary["worst"]
    at_b = [
        40 - loss(main, 1000, 0.2) - loss(own, 300, 0.15) for main, own in ((3e-3, 2e-3), (9e-3, 6e-3), (0.029, 6e-3))
    ]
    assert cases.index.tolist() == ["base", "peak", "fire at A"]
    assert cases["min_pressure_m"].tolist() == pytest.approx(at_b, abs=0.01)
    assert cases["demand_lps"].tolist() == pytest.approx([3, 9, 9])
    assert result.tables["case_pressures"].query("node == 'B'")["min_pressure_m"].tolist() == pytest.approx(
        at_b[:2], abs=0.01
    )
    assert (worst["min_pressure_case"], worst["min_pressure_node"], worst["max_velocity_pipe"]) == (
        "fire at A",
        "B",
        "P1",
    )
    assert worst["max_velocity_m_s"] == pytest.approx(0.029 / (np.pi / 4 * 0.04), rel=1e-4)
    assert result.summary["after"]["min_pressure_m"] == pytest.approx(at_b[0], abs=0.01)
    assert "at B (fire at A)" in repr(result)
    assert 'on top of the case "peak", a demand of 9 L/s' in repr(result)


def test_a_case_is_unmet_only_where_a_criterion_fails():
    result = netsize.check(ESTATE, ESTATE.with_name("estate_max_day.toml"))
    cases = result.tables["cases"].set_index("case")
    assert not cases["met"][result.violations["case"]].any()
    assert cases["met"]["base"]
    hydrants = result.tables["hydrants"]
    assert hydrants["met"].tolist() == (hydrants["available_flow_lps"] >= hydrants["required_flow_lps"]).tolist()


def test_supply_and_duty_agree_with_epanet(model, simulate):
    old, new = model(HILL.format(main=150, hours=48), "old.inp"), model(HILL.format(main=80, hours=48))
    tables = netsize.check(new, against=old).tables
    for path, suffix in ((old, "_before"), (new, "")):
        path.write_text(path.read_text().replace("[TIMES]", "[TIMES]\nReport Timestep 0:01"))
        plain = simulate(path)
        flow, head = plain.link["flowrate"]["PU"].iloc[:-1], plain.node["head"].iloc[:-1]
        pump, lift, tank = tables["pumps"].iloc[0], head["S"] - head["R"], plain.node["demand"]["T"]
        assert pump[f"duty_flow{suffix}_lps"] == pytest.approx(1e3 * flow[flow > 0].mean(), rel=0.01)
        assert pump[f"duty_head{suffix}_m"] == pytest.approx(lift[flow > 0].mean(), rel=0.01)
        assert pump[f"running{suffix}_h"] == pytest.approx((flow > 0).sum() / 60, rel=0.02)
        assert pump[f"energy{suffix}_kwh"] == pytest.approx(9.81 * (flow * lift).sum() / 60 / 0.75, rel=0.02)
        assert tables["sources"][f"supply{suffix}_lps"][0] == pytest.approx(1e3 * flow.mean(), rel=0.02)
        assert tables["sources"][f"intake{suffix}_lps"][1] == pytest.approx(1e3 * tank.clip(lower=0).mean(), rel=0.03)


def test_a_prv_that_stands_open_and_a_reserve_that_wakes_are_named(model):
    old, new = model(HILL.format(main=150, hours=24), "old.inp"), model(HILL.format(main=80, hours=24))
    warnings = " ".join(netsize.check(new, against=old).warnings)
    assert "stand wide open: PRV (" in warnings
    assert "were idle, and now pass water: SPARE (from 0 L/s" in warnings
    assert netsize.check(old, against=old).warnings == netsize.check(old).warnings


def test_a_shift_between_reservoirs_is_named(model):
    text = LINE.replace("R 70", "R 70\nW 70").replace("[OPTIONS]", "P4 W A 1000 {} 120\n[OPTIONS]")
    result = netsize.check(model(text.format(100)), against=model(text.format(200), "old.inp"))
    share = 1 / (1 + 0.5 ** (4.871 / 1.852))
    assert result.tables["sources"]["supply_lps"].tolist() == pytest.approx([3 * share, 3 - 3 * share], rel=0.01)
    assert any("R (from 1.5 L/s to 2.58" in warning for warning in result.warnings)


@pytest.mark.parametrize("run", [netsize.check, netsize.size])
def test_a_mistyped_roughness_is_named(model, run):
    result = run(model(LINE.replace("200 100 120", "200 100 12")))
    assert result.tables["data_review"][["id", "field"]].to_numpy().tolist() == [["P3", "roughness"]]
    assert any("roughness of pipe P3 is 12" in warning for warning in result.warnings)
    assert run is netsize.size or result.pipes["verdict"]["P3"] == ""


def test_sound_data_and_placeholder_sizes_draw_no_doubt(model, village):
    assert "data_review" not in netsize.check(village).tables
    lines = [line.split() for line in village.read_text().splitlines()]
    start = lines.index(["[PIPES]"])
    pipes = [words for words in lines[start + 1 : start + 18] if len(words) > 5 and words[0][0] != ";"]
    for words in pipes:
        words[4] = "25"
    assert len(pipes) == 16
    assert "data_review" not in netsize.size(model("\n".join(map(" ".join, lines))), slope=0.005).tables


@pytest.mark.parametrize("extra", ["", "[MIXING]\nT FIFO", "[MIXING]\nT 2COMP 0.3", "[QUALITY]\nR 12\nT 30"])
def test_water_age_agrees_with_epanet(model, tmp_path, extra):
    text = f"{HILL}Quality Age\n{extra}\n"
    old, new = model(text.format(main=250, hours=96), "old.inp"), model(text.format(main=150, hours=96))
    nodes = netsize.check(new, against=old, water_age=True).nodes
    for path, name in ((old, "max_age_before_h"), (new, "max_age_h")):
        epanet, seen = wntr.epanet.toolkit.ENepanet(), []
        epanet.ENopen(str(path), str(tmp_path / "age.rpt"), "")
        epanet.ENsolveH()
        epanet.ENopenQ()
        epanet.ENinitQ(0)
        while True:
            if epanet.ENrunQ() >= 72 * 3600:
                seen.append([epanet.ENgetnodevalue(epanet.ENgetnodeindex(node), 12) for node in "ABL"])
            if not epanet.ENnextQ():
                break
        epanet.ENcloseQ()
        epanet.ENclose()
        assert nodes[name][list("ABL")].tolist() == pytest.approx(np.max(seen, axis=0), rel=0.005)


@pytest.mark.parametrize(("hours", "settled"), [(4, False), (48, True)])
def test_water_age_is_the_travel_time_once_it_has_settled(model, hours, settled):
    result = netsize.check(model(f"{LINE}[TIMES]\nDuration {hours}:00\n"), water_age=True)
    travel = np.pi / 4 * (1000 * 0.2**2 / 0.003 + 300 * 0.15**2 / 0.002) / 3600
    assert result.summary["water_age"]["settled"] == settled
    assert any("too short for the water age to settle" in warning for warning in result.warnings) != settled
    assert not settled or result.nodes["mean_age_h"]["B"] == pytest.approx(travel, rel=0.01)


@pytest.mark.parametrize("run", [netsize.size, netsize.check])
def test_water_age_is_refused_for_a_steady_model(village, run):
    with pytest.raises(netsize.InputError, match=r"steady model.*DURATION"):
        run(village, water_age=True)


def test_the_manual_names_the_reviewers_columns_and_keys(model, village):
    manual = (village.parents[1] / "docs" / "outputs.md").read_text(encoding="utf-8")
    path = model(HILL.format(main=150, hours=6).replace("200 150 120", "200 150 12"))
    design = fire(together=[["A", "B"]]) | {"case": [{"name": "peak", "demand_factor": 2}]}
    result = netsize.check(path, design, against=path, water_age=True)
    names = {name for key in ("worst", "fire", "water_age") for name in result.summary[key]}
    names |= {name for file, table in result.tables.items() for name in (f"{file}.csv", *table)}
    assert [
        name for name in names if f"`{name}`" not in manual and f"`{name.replace('_before', '')}`" not in manual
    ] == []
    assert {len(SHORT_NAMES.get(name, name)) <= 10 for layer in result.to_gis().values() for name in layer} == {True}
