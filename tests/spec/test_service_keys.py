import numpy as np
import pytest

from netsize.errors import InputError


def test_defaults_state_nothing(load):
    design = load("[fire]\n[[case]]")
    limits, fire = design.criteria, design.fire
    assert np.isnan([limits.link_min_flow, limits.link_max_flow]).sum() == 14
    assert (limits.only_when_drawing, limits.protect_input, limits.min_size) == (False, None, 0)
    assert (fire.case, fire.case_stated, fire.nodes_defaulted.tolist()) == (0, False, [True] * 4)


@pytest.mark.parametrize(("written", "read"), [('"Auto"', None), ("true", True), ("false", False), ('"false"', False)])
def test_protect_input(load, written, read):
    assert load(f"criteria.protect_input = {written}").criteria.protect_input is read


def test_pressure_only_while_drawing(load):
    assert load('criteria.min_pressure_when = "Drawing"').criteria.only_when_drawing


def test_link_limits_are_signed_and_converted(load, write):
    write("data/flows.csv", "Link,Minimum flow (m3/h),max_flow_gpm\nV,36,\nP2,,-1000\n")
    design = load('[criteria]\nlink_limits = "data\\flows.csv"')
    np.testing.assert_allclose(design.criteria.link_min_flow, [np.nan] * 6 + [0.01], rtol=1e-4)
    np.testing.assert_allclose(design.criteria.link_max_flow[:3], [np.nan, -0.06309, np.nan], rtol=1e-4)
    assert design.files[-1].name == "flows.csv"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("link,min_flow_lps,max_flow_lps\nV,-30,-50", "line 2.*above its maximum"),
        ("link,min_flow_lps\nP3,1", 'line 2.*no link "P3"'),
        ("link,min_flow\nV,1", "min_flow_lps"),
    ],
)
def test_wrong_link_limits_are_refused(load, write, table, message):
    write("flows.csv", table)
    with pytest.raises(InputError, match=message):
        load('criteria.link_limits = "flows.csv"')


def test_a_case_scales_some_junctions_opens_links_and_carries_the_fire(load):
    design = load(
        '[[case]]\nnodes = "all"\n[[case]]\nname = "Max day"\ndemand_factor = 3\nnodes = ["tag:hydrant"]\n'
        'open = ["V"]\n[fire]\ncase = "max day"'
    )
    assert [(case.nodes, case.opened) for case in design.cases] == [(None, ()), ((1,), (6,))]
    assert design.readings["case Max day"].startswith("demand x 3 at NA, V open")
    assert (design.fire.case, design.fire.case_stated) == (2, True) and "Max day" in design.readings["fire"]


def test_a_named_hydrant_is_not_defaulted(load, write):
    write("hydrants.csv", "node,flow_lps\nJ4,10")
    fire = load('[fire]\nnodes = ["*", "NA"]\nflows = "hydrants.csv"').fire
    assert fire.nodes_defaulted.tolist() == [True, False, True, False]


def test_whole_catalogs_keep_the_small_sizes(load):
    design = load('[pipes]\nkeep = ["P2"]\nsame_size = [["P2", "NEW-*"]]', min_size="100 mm")
    assert design.criteria.min_size == pytest.approx(0.1)
    assert [catalog.labels[0] for catalog in design.catalogs] == ["DN 100", "DN 150"]
    assert [catalog.labels[0] for catalog in design.whole_catalogs] == ["DN 50", "DN 50"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[criteria]\nprotect_input = "maybe"', 'line 2.*"auto", true or false'),
        ('[criteria]\nmin_pressure_when = "day"', "line 2.*drawing"),
        ('[[case]]\nclosed = ["P?"]\nopen = ["P2"]', "line 3.*opens and closes P2"),
        ("[[case]]\nnodes = []", "line 2.*empty"),
        ('[[case]]\nname = "max day"\n[fire]\ncase = "maxday"', 'line 4.*Did you mean "max day"'),
    ],
)
def test_a_fault_is_named_with_its_line(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_taper_is_off_unless_asked_for_and_a_flag_wins(load):
    assert not load().taper and load("[Pipes]\nTaper = true").taper and load(taper=True).taper
    design = load('[pipes]\ntaper = true\nkeep = ["P1"]', taper=False)
    assert not design.taper and not design.sized[0]


def test_hydrants_open_together_draw_their_own_flows(load, write):
    write("hydrants.csv", "node,flow_lps\nJ4,10")
    text = '[fire]\nflows = "hydrants.csv"\ntogether = [["J4", "NA"], ["NA", "J4"]]\n'
    fire = load(text + 'flow = 25\nnodes = ["007"]').fire
    assert fire.hydrants.tolist() == [0, 3] and fire.together == ((1, 3),)
    np.testing.assert_allclose(fire.together_flows, [[0.025, 0.01]], rtol=1e-4)
    assert any("16 L/s" in warning for warning in load(text).warnings)


@pytest.mark.parametrize(
    ("groups", "message"), [('["NA", "J4"]', "own brackets"), ('[["NA"], ["J4"]]', "one hydrant"), ("[[]]", "empty")]
)
def test_wrong_groups_of_hydrants_are_refused(load, groups, message):
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        load(f"[fire]\ntogether = {groups}")
