"""Which pipes are sized, from which catalog, and what becomes of those in the ground."""

import re

import numpy as np
import pytest
from support import judge
from support.models import CLEAN, DN, PUMPED, VILLAGE, changed, named, price, priced, sections, sizes_of

import netsize

pytestmark = pytest.mark.usefixtures("short_search")
TAGGED = changed(VILLAGE, ("[TIMES]", "[TAGS]\nLINK P1 trunk\nLINK P2 trunk\nLINK P3 trunk\n[TIMES]"))
GROWN = ("Units LPS", "Units LPS\nDemand Multiplier 2.6")


@pytest.mark.parametrize("slope", ["auto", 0.01])
def test_only_and_keep_leave_the_other_pipes_alone_and_unpriced(size, slope):
    choice = {"only": ["tag:trunk", "P1?", "P5"], "keep": ["P2", "P11"]}
    result = size(TAGGED, {"slope": slope, "pipes": choice}, judged={"pipes": choice | {"only": ["P[1235]", "P1?"]}})
    old, new = judge.pipes(result.source), judge.pipes(result.path)
    kept, rows = ["P2", "P4", "P6", "P7", "P8", "P9", "P11"], result.pipes.set_index("pipe")
    assert new.loc[kept].equals(old.loc[kept])
    assert sorted(rows.index[rows.action == "keep"]) == sorted(kept)
    assert rows.cost[kept].sum() == 0 < rows.cost.drop(kept).min()
    assert (new.bore < old.bore).sum() >= 4


def test_a_kept_pipe_is_not_held_to_the_velocity_limit(size):
    result = size(changed(CLEAN, ("250 60", "50 28")), {"pipes": {"keep": ["P7"]}})
    assert result.pipes.set_index("pipe").max_velocity_m_s["P7"] > 2


@pytest.mark.parametrize("slope", ["auto", 0.005])
def test_a_group_gets_one_size(size, slope):
    groups = [["P1", "P8"], ["P4", "P14"], ["P14", "P16"]]
    free, tied = (size(VILLAGE, {"slope": slope, "pipes": {"same_size": each}}) for each in ([], groups))
    sizes = sizes_of(tied)
    assert sizes_of(free)["P1"] != sizes_of(free)["P8"]
    assert sizes["P1"] == sizes["P8"] and sizes["P4"] == sizes["P14"] == sizes["P16"]


def test_a_kept_pipe_holds_its_group_at_its_size(size):
    assert sizes_of(size(VILLAGE, {"pipes": {"keep": ["P2"], "same_size": [["P2", "P16"]]}}))["P16"] == 200


def test_each_selection_draws_on_its_own_catalog(size, saved):
    streets, trunks = (saved(priced(sizes), ".csv") for sizes in ([61, 91, 141], [173, 233]))
    result = size(TAGGED, {"catalog": streets, "pipes": {"catalogs": [{"pipes": ["tag:trunk"], "catalog": trunks}]}})
    new = judge.pipes(result.path)
    sizes, trunk = (1000 * new.bore).round(), ["P1", "P2", "P3"]
    assert set(sizes[trunk]) <= {173, 233} and set(sizes.drop(trunk)) <= {61, 91, 141}
    assert result.cost == pytest.approx(sizes.map(price) @ new.length)


@pytest.mark.parametrize(("headloss", "own", "written"), [("H-W", 130, 90), ("D-W", 0.1, 2), ("C-M", 0.011, 0.011)])
def test_a_sized_pipe_takes_the_catalogs_roughness_for_the_models_law(size, saved, headloss, own, written):
    catalog = saved("inner_diameter_mm,hazen_williams_c,roughness_mm\n" + "".join(f"{dn},90,2\n" for dn in DN), ".csv")
    result = size(
        changed(CLEAN, ("H-W", headloss), (" 130 ", f" {own} ")), {"catalog": catalog, "pipes": {"keep": ["P3"]}}
    )
    roughness = judge.pipes(result.path).roughness
    assert roughness["P3"] == pytest.approx(own)
    np.testing.assert_allclose(roughness.drop("P3"), written)


def test_the_smallest_size_is_nominal(size):
    result = size(VILLAGE, catalog="pe100-sdr17", min_size="110 mm")
    assert judge.pipes(result.path).bore.min() == pytest.approx(0.110 - 2 * 0.0066)


def test_pipes_above_their_pressure_rating_are_reported(size, saved):
    catalog = saved("inner_diameter_mm,pressure_rating_bar\n" + "".join(f"{dn},5\n" for dn in DN), ".csv")
    result = size(changed(VILLAGE, ("MILL      391.0", "MILL      380.0")), {"catalog": catalog}, met=False)
    pipes, high = judge.pipes(result.path), judge.simulate(result.path, factor=1e-4).pressure.max()
    over = pipes.index[np.maximum(high[pipes.start].to_numpy(), high[pipes.end].to_numpy()) > 50.99]
    assert "P12" in over and {name for _, name, case in named(result) if case == "static"} == set(over)
    assert netsize.size(VILLAGE, catalog="pe100-sdr17").met


@pytest.mark.parametrize("existing", ["upgrade", "parallel"])
def test_a_network_that_passes_needs_no_works(size, existing):
    result = size(VILLAGE, {"pipes": {"existing": existing}})
    assert (result.cost, len(result.tables["works"]), result.path.read_bytes()) == (0, 0, VILLAGE.read_bytes())


@pytest.mark.parametrize("slope", ["auto", 0.008])
def test_an_upgrade_only_enlarges_and_lists_its_works(size, saved, slope):
    design = {"slope": slope, "catalog": saved(priced(DN), ".csv"), "pipes": {"existing": "upgrade"}}
    result = size(changed(VILLAGE, GROWN), design)
    old, new, works = judge.pipes(result.source), judge.pipes(result.path), result.tables["works"].set_index("pipe")
    assert 0 < len(works) < len(old)
    assert new.drop(works.index).equals(old.drop(works.index))
    assert (works.diameter_mm > works.old_diameter_mm).all() and set(works.action) == {"upgrade"}
    np.testing.assert_allclose(works.diameter_mm, 1000 * new.bore[works.index])
    assert result.cost == pytest.approx(works.diameter_mm.round().map(price) @ old.length[works.index])


@pytest.mark.parametrize("slope", ["auto", 0.008])
@pytest.mark.parametrize(
    ("headloss", "fittings"), [("H-W", "130 0"), ("H-W", "130 25"), ("D-W", "1.5 0"), ("D-W", "0.05 25")]
)
def test_parallel_pipes_are_added_beside_untouched_ones(size, saved, headloss, fittings, slope):
    text = changed(VILLAGE, GROWN, ("H-W", headloss), ("130        0", fittings))
    result = size(text, {"slope": slope, "catalog": saved(priced(DN), ".csv"), "pipes": {"existing": "parallel"}})
    old, new = (judge.pipes(path).drop(columns="at") for path in (result.source, result.path))
    works, shared = result.tables["works"], ["start", "end", "length", "roughness"]
    assert len(works) and new.drop(works["pipe"]).equals(old)
    assert new.loc[works["pipe"], shared].to_numpy().tolist() == old.loc[works.beside, shared].to_numpy().tolist()
    assert result.cost == pytest.approx(works.diameter_mm.round().map(price) @ works.length_m)


def test_parallel_pipes_in_an_extended_period_with_a_fire(size):
    design = {"pipes": {"existing": "parallel"}, "fire": {"flow": 0.03, "nodes": ["G"]}}
    assert "P11" in set(size(changed(PUMPED, ("F G 500 150", "F G 500 80")), design).tables["works"].beside)


def test_a_second_round_of_parallel_pipes_gets_new_ids(size):
    first = size(changed(VILLAGE, GROWN), {"pipes": {"existing": "parallel"}})
    second = size(changed(first.path, ("Multiplier 2.6", "Multiplier 6")), {"pipes": {"existing": "parallel"}})
    assert set(first.tables["works"].beside) & set(second.tables["works"].beside)
    assert len(judge.pipes(second.path)) == 16 + len(first.tables["works"]) + len(second.tables["works"])


@pytest.mark.parametrize("existing", ["upgrade", "parallel"])
@pytest.mark.parametrize("factor", [2.5, 3.5])
def test_no_work_can_be_left_out(saved, tmp_path, existing, factor):
    design = {"pipes": {"existing": existing}, "case": [{"name": "growth", "demand_factor": factor}]}
    result = netsize.size(VILLAGE, design)
    result.write(tmp_path)
    assert result.met and len(result.tables["works"])
    for row in result.tables["works"].itertuples():
        bore = row.old_diameter_mm / 1000 if existing == "upgrade" else 0.001
        assert judge.breaches(VILLAGE, tmp_path / "village_sized.inp", design, slack=0, bores={row.pipe: bore}), row


def test_behind_a_break_pressure_valve_a_pipe_cites_a_junction_beyond_it(size):
    text = sections(
        junctions="IN 60 0.2, OUT 60 0, A 35 6, B 30 6",
        reservoirs="R 90",
        pipes="P1 R IN 900 200 130, P2 OUT A 900 200 130, P3 A B 1500 200 130",
        valves="V IN OUT 100 PRV 0",
    )
    reasons = size(text).pipes.governed_by
    assert reasons["P1"].startswith("pressure at IN") and re.match("pressure at [AB] ", reasons["P2"])
