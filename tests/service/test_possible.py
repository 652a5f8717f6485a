"""The hydraulics must be possible: no vacuum, no burst pipe, no pump off its curve, no water from an empty tank."""

import re

import pytest
from support import judge
from support.models import changed, named, sections, sizes_of
from support.service import DATA, FIRE_AT_H, SLOPES, model, said

import netsize

FIRES = {"fire": {"flow": 0.016, "nodes": ["A", "B"]}}


@SLOPES
def test_a_fire_draws_no_ridge_below_zero(size, slope):
    with judge.opened(size(model("ridge_fire"), FIRES, slope=slope).path) as epanet:
        assert 0 <= epanet.mishap("B", 0.016).pressure.RIDGE[0] + 0.001 < 12


@SLOPES
def test_an_outage_draws_no_ridge_below_zero(size, slope):
    text = changed(
        model("ridge_fire"), ("B 38 2", "B 38 14"), ("[PIPES]", "LOW 99\n[PIPES]\nFEED LOW B 50 150 130 0 CV")
    )
    result = size(text, {"outage": {"pipes": ["FEED"]}}, slope=slope)
    assert judge.simulate(result.path, closed=["FEED"]).pressure.RIDGE[0] >= -0.001


@SLOPES
def test_a_ridge_a_little_below_zero_in_a_fire_falls_no_further(size, slope):
    result = size(changed(model("ridge_fire"), ("RIDGE 88", "RIDGE 99")), FIRES, slope=slope)
    with judge.opened(result.source) as old, judge.opened(result.path) as new:
        was, now = (each.mishap("B", 0.016).pressure.RIDGE[0] for each in (old, new))
    assert -7 < was < 0 and now >= was - 0.101


@SLOPES
def test_a_ridge_under_vacuum_is_lifted_to_zero(size, slope):
    result = size(model("ridge"), slope=slope)
    assert result.before.pressure.RIDGE[0] == pytest.approx(-16, abs=1)
    assert result.after.pressure.RIDGE[0] >= -0.001 and sizes_of(result)["M1"] == 200


def test_a_vacuum_is_unmet_in_a_check_and_where_no_size_lifts_it(size):
    assert named(netsize.check(model("ridge"))) == {("min_pressure", "RIDGE", "base")}
    result = size(changed(model("ridge"), ("RIDGE 92", "RIDGE 110")), met=False)
    assert named(result) == {("min_pressure", "RIDGE", "base")}


@pytest.mark.parametrize(("metres", "met"), [(40, True), (60, False)])
def test_a_vacuum_beside_a_pump_is_only_a_warning_with_its_value(saved, metres, met):
    text = sections(
        junctions="DUMMY 22 0, S 0 0, D 0 0, A 20 10",
        reservoirs="R 10",
        pipes=f"P0 R DUMMY 5 300 130, P1 DUMMY S {metres} 300 130, P2 D A 300 150 130",
        pumps="PU S D HEAD C",
        curves="C 10 45",
    )
    assert judge.simulate(path := saved(text)).pressure.DUMMY[0] == pytest.approx(-12, abs=0.01)
    result = netsize.check(path)
    assert result.met == met
    assert "DUMMY" in said(result) and re.search(r"[-−]12(\.0+)? m", said(result))


@SLOPES
def test_the_maximum_pressure_holds_with_every_tap_shut(size, slope):
    result = size(model("static"), {"criteria": {"max_pressure": 100.5}}, met=False, slope=slope)
    static = result.violations[result.violations.case == "static"].set_index("element")
    assert dict(static.value) == pytest.approx({"C": 300 - 175, "D": 300 - 165}, abs=0.01)


def test_the_static_pressure_is_that_of_a_full_tank(saved):
    path = saved(sections(junctions="A 0 5", tanks="T 50 1 0 9 10 0", pipes="P T A 500 150 130"))
    assert netsize.check(path, max_pressure=59.1).met
    assert named(netsize.check(path, max_pressure=58.9)) == {("max_pressure", "A", "static")}


def test_a_prv_holds_its_zone_when_static(saved):
    text = sections(
        junctions="U 40 0, D 40 0, A 10 5",
        reservoirs="R 150",
        pipes="P1 R U 500 150 130, P2 D A 900 100 130",
        valves="V U D 100 PRV 30",
    )
    assert netsize.check(saved(text), max_pressure=60.1).met
    assert named(netsize.check(saved(text), max_pressure=59.9)) == {("max_pressure", "A", "static")}


def test_a_junctions_own_maximum_is_a_limit_on_the_running_network(size, saved):
    limits = saved("node,max_pressure_m\nD,110\n", ".csv")
    assert size(model("static"), {"criteria": {"node_limits": limits}}).after.pressure.D[0] <= 110.001


@SLOPES
def test_a_rating_that_no_class_holds_is_unmet(size, slope):
    result = size(model("static"), {"catalog": "pe100-sdr17"}, met=False, slope=slope)
    assert {each[:2] for each in named(result)} == {("pressure_rating", "P3"), ("pressure_rating", "P4")}
    assert re.search("rat(ing|ed)", said(result))


@SLOPES
def test_the_cheapest_class_that_holds_is_chosen(size, saved, slope):
    rows = "150,40,6.5,160\n140,55,11,160\n130,70,16,160\n120,90,25,160\n"
    catalog = saved(f"inner_diameter_mm,cost_per_m,pressure_rating_bar,nominal_mm\n{rows}", ".csv")
    result = size(model("static"), {"catalog": catalog}, slope=slope)
    assert sizes_of(result) == {"P1": 150, "P2": 140, "P3": 130, "P4": 130}  # under 60, 100, 125 and 135 m


def test_a_hill_scheme_gets_classes_that_hold_and_no_warning_about_their_prices(size):
    result = size(model("hills"), DATA / "hills.toml")
    ratings = judge.files.catalog(DATA / "pe_classes.csv")
    with judge.opened(result.path) as epanet:
        for pipe in epanet.links.itertuples():
            static = 1220 - epanet.nodes.elevation[[pipe.start, pipe.end]].min()
            assert ratings[min(ratings, key=lambda bore: abs(bore - pipe.bore))] >= static, pipe
    assert "Check the prices" not in said(result)


@SLOPES
def test_a_fire_that_takes_a_pump_off_its_curve_is_unmet(size, slope):
    result = size(model("runout"), FIRES, met=False, slope=slope)
    found = result.violations[result.violations.criterion == "pump_runout"]
    assert list(found.element) == ["BOOST"] and "BOOST" in found.message.iloc[0]


@pytest.mark.parametrize(
    ("curve", "speed", "end"),
    [("C 0 30, C 5 28, C 10 23, C 14 16", 1, 14), ("C 0 30, C 5 28, C 10 23, C 14 16", 1.5, 21), ("C 8 20", 1, 16)],
    ids=["listed", "listed and fast", "fitted"],
)
def test_a_curve_ends_where_epanet_warns(saved, curve, speed, end):
    def pumping(demand):
        pump, junctions = f"PU R D HEAD C SPEED {speed}", f"D 0 0, A 0 {demand}"
        return saved(
            sections(junctions=junctions, reservoirs="R 60", pipes="P D A 9 200 130", pumps=pump, curves=curve)
        )

    for share, beyond in ((0.99, False), (1.01, True)):
        assert any("maximum flow" in line for line in judge.warnings(pumping(share * end))) == beyond
        result = netsize.check(pumping(1), {"case": [{"name": "more", "demand_factor": share * end}]})
        assert named(result) == ({("pump_runout", "PU", "more")} if beyond else set())


def test_wider_pipes_do_not_take_a_pump_off_its_curve(size):
    text = sections(
        junctions="D 0 0, A 0 1",
        reservoirs="R 10, TOP 30",
        pipes="P1 D A 1000 100 130, P2 A TOP 1000 125 130",
        pumps="PU R D HEAD C",
        curves="C 0 60, C 5 56, C 10 48, C 14 38",
    )
    result = size(text, slope=0.001)
    assert result.before.flow.PU[0] < 0.014 and result.after.flow.PU[0] <= 0.014 * 1.001


def test_a_pump_that_the_input_runs_off_its_curve_is_only_warned_of(size):
    result = size(changed(model("runout"), ("A 30 3", "A 30 11")))
    assert any("maximum flow" in line for line in judge.warnings(result.source))
    assert "BOOST" in " ".join(result.warnings)


@SLOPES
def test_a_psv_holds_its_inlet(size, slope):
    result = size(model("psv"), slope=slope)
    assert result.after.pressure.U[0] >= 49.999 and sizes_of(result)["P1"] == 200


def test_a_check_finds_a_psv_that_cannot_hold(saved):
    path = saved(changed(model("psv"), ("2000 300", "2000 150")))
    assert judge.simulate(path).pressure.U[0] < 40
    assert ("psv_pressure", "V", "base") in named(netsize.check(path))


@SLOPES
def test_an_empty_tank_gives_no_water_in_a_steady_model(size, slope):
    result = size(model("empty_steady"), {"pipes": {"keep": ["RISER"]}}, slope=slope)
    assert judge.simulate(result.path, closed=["RISER"]).pressure.J[0] >= 19.999


@SLOPES
def test_an_empty_tank_gives_no_water_to_a_fire(size, slope):
    result = size(model("empty_fire"), {"pipes": {"keep": ["RISER"]}} | FIRE_AT_H, slope=slope)
    with judge.opened(result.path) as epanet:
        assert epanet.mishap("H", 0.02, closed=["RISER"], hour=0).pressure.H[0] >= 13.999


@pytest.mark.parametrize(
    ("device", "warning"),
    [
        ({"pumps": "WEAK U D HEAD C", "curves": "C 10 5"}, "Pump WEAK closed because cannot deliver head"),
        ({"valves": "WEAK D U 100 FCV 500"}, "FCV WEAK open but cannot deliver flow"),
    ],
    ids=["pump", "valve"],
)
def test_a_warning_of_epanet_is_passed_on(saved, device, warning):
    pipes = "P1 R A 500 200 130, P2 A D 900 80 130, P3 LOW U 900 80 130"
    path = saved(sections(junctions="A 10 5, U 0 0, D 0 0", reservoirs="R 60, LOW 30", pipes=pipes, **device))
    assert any(warning in line for line in judge.warnings(path))
    assert "WEAK" in said(netsize.check(path))
    assert "WEAK" in said(netsize.size(path, {"pipes": {"only": ["P1"]}}, slope=0.005))


@pytest.mark.parametrize(
    "timer",
    [
        {"pumps": "PU R D HEAD K PATTERN SPEED", "patterns": "SPEED 0 0.9 1.1"},
        {"controls": "LINK PU 1.1 AT TIME 2"},
        {"rules": "RULE FAST, IF SYSTEM TIME >= 2, THEN PUMP PU SETTING IS 1.1"},
    ],
    ids=["pattern", "control", "rule"],
)
def test_the_static_head_of_a_pump_on_a_timer_is_that_of_its_top_speed(saved, timer):
    parts = {"junctions": "D 0 0, J 0 20", "reservoirs": "R 0", "pipes": "P D J 500 200 120", "curves": "K 20 60"}
    text = sections(**parts | {"pumps": "PU R D HEAD K", "times": "DURATION 3"} | timer)
    [static] = netsize.check(saved(text), max_pressure=90).violations.query("case == 'static'").itertuples()
    assert static.value == pytest.approx(4 / 3 * 60 * 1.1**2, abs=0.01)


def test_a_rising_main_takes_the_class_that_its_own_pressure_needs(size, saved):
    """The widest main loses so little that PN 6 holds. At 40 L/s, a narrow one of PN 10 is cheaper."""
    text = sections(
        junctions="D 0 0",
        reservoirs="R 0, T 50",
        pipes="MAIN D T 3000 300 140",
        pumps="PU R D HEAD K",
        curves="K 40 75",
    )
    rows = [(bore, rating, bore * (1 + rating / 20)) for bore in (150, 200, 250, 300, 400) for rating in (6, 10)]
    lines = "".join(f"{bore - rating},{rating},{price},{bore}\n" for bore, rating, price in rows)
    catalog = saved(f"inner_diameter_mm,pressure_rating_bar,cost_per_m,nominal_mm\n{lines}", ".csv")
    limits = saved("link,min_flow_lps\nMAIN,40\n", ".csv")
    result = size(text, {"catalog": catalog, "criteria": {"link_limits": limits}})
    holding = []
    with judge.opened(result.source) as epanet:
        for bore, rating, price in rows:
            epanet.resize({"MAIN": (bore - rating) / 1000})
            run = epanet.run()
            if run.flow.MAIN[0] >= 0.04 and run.pressure.D[0] <= 10.197 * rating:
                holding.append((price, bore - rating))
    assert sizes_of(result) == {"MAIN": min(holding)[1]} == {"MAIN": 240}
