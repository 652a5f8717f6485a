import numpy as np
import pytest
from scipy.spatial.distance import pdist

import netsize
from netsize.model.file import read_model
from netsize.report.design.page.sections import design_page
from netsize.report.formats.maps.geometry import drawing, schematic
from netsize.report.formats.maps.layers import RED, design_layers


@pytest.mark.parametrize("side", [4, 40])
def test_a_schematic_grid_looks_like_a_grid(side):
    index = np.random.default_rng(side).permutation(side * side).reshape(side, side)
    ends = np.vstack([np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (index, index.T)])
    places = schematic(index.size, ends)[index.ravel()]
    assert np.corrcoef(pdist(places), pdist(np.argwhere(index >= 0)))[0, 1] > 0.97


@pytest.mark.parametrize("ends", [[(0, 1)], [(0, 1), (0, 2), (0, 3), (0, 4)], [(0, 1), (0, 1), (2, 3)]])
def test_a_schematic_keeps_nodes_apart(ends):
    assert pdist(schematic(np.max(ends) + 1, np.array(ends))).min() > 0.5


def test_made_up_places_are_labelled_and_have_no_scale(awkward, variant, unplaced):
    whole, partly, none = (
        drawing(read_model(model).network)
        for model in (awkward, variant(("<i>N</i>   500900  5000400\n", "")), unplaced)
    )
    assert (whole.note, whole.metres_per_unit) == ("", pytest.approx(1))
    assert "without coordinates" in partly.note
    assert np.isfinite(partly.points).all()
    assert "Schematic" in none.note
    assert np.isnan(none.metres_per_unit)


def test_removed_pipes_are_drawn_only_from_a_model_on_the_same_map(awkward, variant, village):
    network = read_model(variant(("-5            Узел       007        400  150  120\n", ""))).network
    assert drawing(network, read_model(awkward).network).link_ids == [*network.link_ids, "-5"]
    assert drawing(network, read_model(village).network).link_ids == [*network.link_ids]


@pytest.mark.parametrize("design", [{"criteria": {"min_pressure": 38}}, {"case": [{"name": "x", "closed": ["#N/A"]}]}])
def test_red_junctions_are_those_that_fail(awkward, design):
    result = netsize.check(awkward, design)
    drawn = drawing(result._findings.model.network)
    margin = design_layers(result._findings, drawn)[-1]
    red = np.array(drawn.node_ids)[margin.classes(margin.after) == margin.colours.index(RED)]
    assert 0 < len(red) < len(result.nodes)
    assert set(red) == set(result.violations["element"])


def test_a_design_for_an_existing_network_shows_its_works_cut_offs_and_working(village):
    design = {
        "pipes": {"existing": "parallel"},
        "fire": {"flow": "30 L/s", "nodes": ["MILL"]},
        "outage": {"pipes": ["P1"]},
    }
    result = netsize.size(village, design)
    sections = {section.title: section.blocks for section in design_page(result._findings).sections}
    for title, name in (("Works", "works"), ("Pipes that cut customers off", "cut_offs")):
        assert sections[title][1].data["columns"][0]["values"] == result.tables[name]["pipe"].tolist() != []
    laid = result.pipes[result.pipes["action"] == "parallel"]
    last_step = sections["One pipe worked through"][1].rows[-1]
    bore = laid["formula_diameter_mm"][laid["design_flow_lps"].idxmax()]
    assert 1e3 * float(last_step[2].removesuffix(" m")) == pytest.approx(bore, rel=1e-5)
