import json

import numpy as np
import pandas as pd
import pytest

import netsize
from netsize.report.sweep.tables import best_designs


def test_each_level_is_what_size_gives(village, command, tmp_path):
    ran = command("sweep", village, "--pressures", "60 m, 2 bar,15 m", "--slope", "20 m/km")
    assert ran.exit_code == 3
    assert "Not met: At 60 m: Junction" in ran.output
    table = pd.read_csv(tmp_path / "village_sweep" / "sweep.csv")
    assert table["required_pressure_m"].tolist() == pytest.approx([15, 20.394, 60], abs=1e-3)
    assert table["met"].tolist() == [True, True, False]
    alone = netsize.size(village, min_pressure=15, slope=0.02)
    assert table["cost"][0] == pytest.approx(alone.cost)
    assert table["resilience_index"][0] == pytest.approx(alone.summary["after"]["resilience_index"])
    levels = json.loads((tmp_path / "village_sweep" / "summary.json").read_text())["levels"]
    assert [level["cost"] for level in levels] == pytest.approx(table["cost"].tolist())


def test_a_lower_level_is_never_dearer_or_less_met_than_a_higher():
    rng = np.random.default_rng(0)
    for _ in range(200):
        found = [{"met": rng.random() < 0.7, "cost": rng.integers(5)} for _ in range(6)]
        best = best_designs(found)
        for low, at in enumerate(best):
            assert at == low or (at > low and found[at]["met"])
            for other in found[low:]:
                assert not other["met"] or (found[at]["met"] and found[at]["cost"] <= other["cost"])


def test_a_borrowed_design_is_judged_at_its_new_level(village, monkeypatch, tmp_path):
    def unlucky(model, design, min_pressure, **options):  # a search that does badly at the lower level
        return netsize.size(model, design, min_pressure=min_pressure, slope=1e-4 if min_pressure < 20 else None)

    monkeypatch.setattr("netsize.api.sweep.size", unlucky)
    low, high = netsize.sweep(village, pressures=[10, 25]).table.to_dict("records")
    assert (low["cost"], low["sized_for_pressure_m"]) == (high["cost"], 25)
    netsize.size(village, min_pressure=25).write(tmp_path)
    checked = netsize.check(tmp_path / "village_sized.inp", min_pressure=10)
    assert checked.met
    assert low["resilience_index"] == pytest.approx(checked.summary["after"]["resilience_index"], abs=1e-3)
    assert low["resilience_index"] > high["resilience_index"]


def test_default_levels_lie_round_the_designs_own(village):
    result = netsize.sweep(village, design={"criteria": {"min_pressure": 12}, "slope": 0.005})
    assert result.table["required_pressure_m"].tolist() == [5, 10, 12, 15, 20]
    assert result.met


def test_an_interrupt_keeps_the_levels_so_far(village):
    def impatient(text):
        if text.startswith("At 15 m"):
            raise KeyboardInterrupt

    result = netsize.sweep(village, pressures=[10, 15, 20], slope=0.005, progress=impatient)
    assert result.table["required_pressure_m"].tolist() == [10]
    assert not result.met
    assert "interrupted at 15 m" in result.summary["warnings"][0]


@pytest.mark.parametrize("pressures", ["", "1,5 bar", "15,20 m", "high", "20 m,-5 m", [float("nan")], range(1, 99)])
def test_bad_levels_are_refused(village, pressures):
    with pytest.raises(netsize.InputError):
        netsize.sweep(village, pressures=pressures)
