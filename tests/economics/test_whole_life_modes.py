"""Whole-life cost with the other cases and modes. The independent judge has the last word."""

import numpy as np
import pytest
from support import judge
from support.whole_life import DATA, MONEY, TARIFF, WORTH, Tree, bill, kilowatts, loss

import netsize

TREE = Tree.random(5, 8)
BOOSTER = {"catalog": DATA / "plastic.csv", "economics": MONEY, "pump": {"id": "PU*", "cost_per_kw": 1200}}
RISING = {"catalog": DATA / "iron.csv", "economics": MONEY, "pump": {"id": "PU", "flow": "48 L/s"}}
FREE = {"criteria": {"protect_input": False}}


def written(result, model):
    result.write(model.parent / "out")
    return model.parent / "out" / f"{model.stem}_sized.inp"


def test_a_given_slope_sets_the_main_and_the_head_follows():
    result = netsize.size(DATA / "rising_b.inp", RISING, slope="15 m/km")
    assert result.met and set(result.pipes["size"]) == {"DN200"}
    assert result.tables["duties"].duty_head_m[0] == pytest.approx(65 + loss(0.048, 0.2, 4200), abs=0.02)


def test_twins_and_a_new_curve_are_written_together(edited):
    model = edited((DATA / "rising_a.inp").read_text(), "HEAD PC\n[CURVES]\nPC 30 90", "POWER 20")
    result = netsize.size(model, RISING | {"pipes": {"existing": "parallel"}}, slope="4 m/km")
    assert result.met and result.model.get_link("PU").get_pump_curve().points[0][0] == pytest.approx(0.048)
    assert "R3_twin" in result.model.pipe_name_list
    assert result.tables["duties"].working_flow_lps[0] == pytest.approx(48, abs=0.1)


def test_a_fire_sets_the_duty_and_no_pump_runs_out(edited):
    model, design = edited(TREE.text(pumped=True)), BOOSTER | {"fire": {"flow": 0.04, "nodes": ["J3", "J7"]}}
    result = netsize.size(model, design)
    assert result.met and not judge.breaches(model, written(result, model), design)
    assert result.tables["duties"].duty_flow_lps[0] == pytest.approx(TREE.demand.sum() + 40, abs=0.01)


def test_the_shut_off_head_keeps_below_the_maximum_pressure(edited):
    model = edited(TREE.text(pumped=True))
    cheap = BOOSTER | {"economics": MONEY | {"energy_price": 0.001}, "pump": {"id": "PU"}}
    design = cheap | {"criteria": {"max_pressure": 70}}
    result = netsize.size(model, design)
    assert result.met and not judge.breaches(model, written(result, model), design)
    assert 66 < 4 / 3 * result.tables["duties"].duty_head_m[0] - TREE.elevation.min() <= 70


def test_classes_follow_the_chosen_head_and_not_the_guess():
    result = netsize.size(DATA / "rising_a.inp", RISING, catalog="pe100", slope="3 m/km")
    assert result.met
    assert (result.pipes.max_pressure_m <= 10.197 * result.pipes.pressure_rating_bar).all()
    assert result.pipes.pressure_rating_bar.tolist() == [8, 6, 6]  # the guess gives 117 m


def test_pumps_side_by_side_share_a_duty_and_the_standby_is_paid_for(edited):
    three = "PU SUMP ROOT HEAD C\nPU2 SUMP ROOT POWER 3\nPU3 SUMP ROOT HEAD C\n[STATUS]\nPU3 CLOSED"
    result = netsize.size(edited(TREE.text(pumped=True), "PU SUMP ROOT HEAD C", three), BOOSTER, slope="5 m/km")
    duties, flow = result.tables["duties"], TREE.demand.sum() / 2
    assert result.met and duties.duty_head_m.nunique() == 1
    assert duties.duty_flow_lps.tolist() == pytest.approx([flow] * 3, abs=0.01)
    assert duties.equipment_cost.tolist() == pytest.approx(
        [1200 * kilowatts(flow / 1e3, duties.duty_head_m[0])] * 3, rel=1e-3
    )


def test_a_pump_and_a_tank_over_a_period_keep_their_controls_and_ignore_the_guess(edited):
    design = {
        "catalog": DATA / "iron.csv",
        "economics": {"years": 25, "discount_rate": "4 %"},
        "criteria": {"protect_input": False, "min_pressure": 45},
        "pump": {"id": "PU", "flow": "25 L/s"},
        "source": {"id": "T", "max_rise": 20, "cost_per_m": 500},
    }
    other = netsize.size(edited(TARIFF.format(400, 80), "C 30 52", "C 90 20"), design)
    result = netsize.size(model := edited(TARIFF.format(100, 400)), design)
    sized = written(result, model)
    assert result.met and not judge.breaches(model, sized, design)
    assert result.summary["whole_life_cost"] == other.summary["whole_life_cost"]
    assert result.summary["energy_cost"] == pytest.approx(WORTH * bill(sized), rel=1e-3)
    assert 24.999 <= result.tables["duties"].working_flow_lps[0] < 25.1  # a limit allows 1e-6 m3/s of round-off
    assert 45 <= result.summary["after"]["min_pressure_m"] < 45.1
    changed = set(sized.read_text().split("\n")) - set(model.read_text().split("\n"))
    assert {line.split()[0] for line in changed} <= {"T", "A", "B", "OUT", "PU", ";PUMP:", "PU_duty"}


def test_a_flow_too_small_to_refill_the_tank_is_raised_and_said(edited):
    design = RISING | FREE | {"pump": {"id": "PU", "flow": "8 L/s"}}
    result = netsize.size(edited(TARIFF.format(200, 200), "PUMP PU EFFIC E", ""), design)
    duty = result.tables["duties"].iloc[0]
    assert result.met and duty.working_flow_lps == pytest.approx(duty.duty_flow_lps, rel=0.05)
    assert 13 < duty.working_flow_lps < 15 and any("though 8 L/s is stated" in each for each in result.warnings)


def test_a_fixed_pump_keeps_its_flow_but_not_its_head(edited):
    model = edited((DATA / "rising_b.inp").read_text(), "PC 30 70", "PC 30 300")  # almost the same flow at any head
    had = netsize.check(model, RISING | {"pump": []}).tables["duties"].iloc[0]
    result = netsize.size(model, RISING | {"pump": [], "economics": MONEY | {"energy_price": 0.001}}, max_pressure=1e3)
    has = result.tables["duties"].iloc[0]
    assert has.working_flow_lps >= 0.95 * had.working_flow_lps and has.working_head_m > 1.1 * had.working_head_m


def test_check_prices_a_model_as_epanet_does(edited):
    model = edited(TARIFF.format(200, 150))
    design = {"catalog": DATA / "iron.csv", "economics": {"years": 10, "discount_rate": 0}}
    result = netsize.check(model, design | {"pump": {"id": "PU", "flow": "60 L/s"}})
    assert result.summary["energy_cost"] == pytest.approx(10 * bill(model), rel=1e-3)
    assert result.summary["whole_life_cost"] == pytest.approx(1600 * 135 + 900 * 105 + 10 * bill(model), rel=1e-3)
    assert result.violations.criterion.tolist() == ["duty_flow"]
    tank, area, lowest = result.tables["storage"].iloc[0], np.pi * 7**2, result.tables["tanks"].lowest_level_m[0]
    assert tank.balancing_volume_m3 == pytest.approx(area * (5.5 - lowest), rel=1e-3)
    assert tank.reserve_h == pytest.approx(area * (lowest - 0.5) / (14 * 3.6), rel=1e-3)
    result.write(model.parent / "out", export="xlsx")
    page = (model.parent / "out" / "report.html").read_text(encoding="utf-8")
    assert all(f"<h2>{title}</h2>" in page for title in ("Whole-life cost", "Rising mains", "Pump duties"))


def test_a_tank_with_a_volume_curve_is_measured_by_it(edited):
    model = edited(TARIFF.format(200, 150), "6 14 0", "6 14 0 V", "[CURVES]", "[CURVES]\nV 0 0\nV 1 50\nV 6 1050")
    result = netsize.check(model, {"economics": MONEY})
    lowest = result.tables["tanks"].lowest_level_m[0]
    assert result.tables["storage"].reserve_volume_m3[0] == pytest.approx(25 + 200 * (lowest - 1))


def test_a_sweep_shows_what_pressure_costs_in_energy(edited):
    levels = netsize.sweep(edited(TREE.text(pumped=True)), BOOSTER, pressures=[20, 30], slope=0.005).table
    per_metre = kilowatts(TREE.demand.sum() / 1e3, 1) * (1200 + 8760 * 0.18 * WORTH)
    assert levels.whole_life_cost.diff()[1] == pytest.approx(10 * per_metre, rel=2e-3)


def test_a_flow_that_no_design_gives_is_unmet_and_the_pump_still_works(edited):
    model = edited((DATA / "rising_a.inp").read_text())
    result = netsize.size(model, RISING | {"pipes": {"keep": ["R3"]}})  # 48 L/s through it takes over 16 bar
    assert not result.met and set(result.violations.criterion) <= {"duty_flow", "pressure_rating"}
    assert result.tables["duties"].working_flow_lps[0] > 12


def test_a_pump_that_the_design_throttles_is_named(edited):
    """A second, deep well costs more to pump from, so its main is made narrow."""
    text = TARIFF.format(200, 200).replace("WELL 0\n", "WELL 0\nDEEP -60\n").replace("M 10 0\n", "M 10 0\nD2 0 0\n")
    text = text.replace("[PUMPS]\n", "FAR D2 M 9000 300 130\n[PUMPS]\nPU2 DEEP D2 HEAD C2\n")
    model = edited(text, "[CURVES]", "[CURVES]\nC2 35 105", "[ENERGY]", "[ENERGY]\nPUMP PU2 PRICE 0.9")
    result = netsize.size(model, {"catalog": DATA / "iron.csv", "economics": {"years": 25, "discount_rate": "4 %"}})
    had, has = (judge.simulate(each).flow.PU2.max() for each in (model, written(result, model)))
    assert has < had / 2 and any(each.startswith("Pump PU2 gives") for each in result.warnings)
