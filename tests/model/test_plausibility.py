from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from model.planting import share_found

from netsize.model.file import parse_model, read_model
from netsize.model.plausibility import review_data, review_table, review_warnings

NETWORKS = Path(__file__).parents[2] / "networks"


@pytest.fixture(scope="module")
def town():
    return read_model(NETWORKS / "town.inp").network


@pytest.fixture(scope="module")
def net3():
    return read_model("Net3").network


def changed(network, field, values):
    array = getattr(network, field).copy()
    for name, value in values.items():
        array[(network.node_ids if field == "elevation" else network.link_ids).index(name)] = value
    return replace(network, **{field: array})


@pytest.mark.parametrize("model", [NETWORKS / "town.inp", NETWORKS / "village.inp", "Net1", "Net2", "Net3", "ky4"])
def test_a_sound_model_draws_no_remark(model):
    assert review_data(read_model(model).network) == []


@pytest.mark.parametrize("placeholder", [0, 1e-7, 0.001, 0.3])
def test_placeholder_diameters_draw_no_remark(town, placeholder):
    assert review_data(replace(town, diameter=np.full(len(town.diameter), placeholder))) == []


def test_a_few_placeholders_and_a_missing_map_draw_no_remark(town):
    assert review_data(changed(town, "diameter", dict.fromkeys(town.link_ids[50:52], 1e-7))) == []
    assert review_data(replace(town, coordinates=town.coordinates * np.nan)) == []
    assert review_data(replace(town, coordinates=town.coordinates * 0, vertices={})) == []


def test_mistakes_are_named_with_their_causes_in_the_models_units(net3):
    network = changed(net3, "roughness", {"105": 13, "107": 0.1})
    network = changed(network, "diameter", {"111": 1.2 * 0.0254, "231": 600 * 0.0254})
    network = changed(network, "length", {"109": 39400 * 0.3048})
    network = changed(network, "starts_closed", {"114": True})
    network = changed(network, "elevation", {"103": 430 * 0.3048})
    found = {(suspect.field, suspect.id): suspect for suspect in review_data(network)}
    causes = {
        ("roughness", "105"): "lost digit",
        ("roughness", "107"): "another head-loss formula",
        ("diameter", "111"): "stray decimal point",
        ("diameter", "231"): "millimetres in place of inches",
        ("length", "109"): "digit too many",
        ("status", "114"): "left shut",
        ("elevation", "103"): "wrong digit",
    }
    assert found.keys() == causes.keys()
    assert all(cause in found[key].cause for key, cause in causes.items())
    assert found["diameter", "111"].message.startswith("The diameter of pipe 111 is 1.2 in, where")
    assert len(review_warnings(list(found.values()))) == 5
    assert review_table(list(found.values())).set_index("id").loc["103", ["value", "unit"]].tolist() == [430, "ft"]


@pytest.mark.parametrize(
    ("field", "factor"),
    [("roughness", 1000), ("diameter", 10), ("diameter", 0.1), ("length", 10), ("elevation", 10), ("elevation", 0)],
)
def test_planted_mistakes_are_found_and_no_neighbour_is_blamed(town, field, factor):
    share, blamed = share_found(town, field, factor)
    assert share >= 0.85 and not blamed


def test_a_patch_of_lost_elevations_is_named_whole():
    text = "[JUNCTIONS]\nA 412 5\nB 415 5\nC 0 6\nD 0 6\n[RESERVOIRS]\nR 455\n[OPTIONS]\nUnits LPS\n[PIPES]\n"
    text += "".join(f"{a}{b} {a} {b} 500 150 130\n" for a, b in zip("RABC", "ABCD", strict=True))
    network = parse_model(text.encode(), "m.inp").network
    found = review_data(network, highest_pressure=np.array([43, 40, 455, 455]))
    assert [(suspect.field, suspect.id) for suspect in found] == [("elevation", "C"), ("elevation", "D")]
    assert review_data(replace(network, elevation=network.elevation * 0)) == []


def test_a_demand_is_suspect_if_it_stands_alone_or_its_pipes_cannot_bring_it(town):
    demand = np.full(town.is_junction.sum(), 0.001)
    demand[100:102] = 0.015  # large users
    assert review_data(town, demand) == []
    demand[100:102] = 2.0, 1.0
    assert [suspect.id for suspect in review_data(town, demand)] == list(town.node_ids[100:102])
    demand[100:102] = 0.015, np.nan
    assert [(suspect.field, suspect.id) for suspect in review_data(town, demand)] == [("demand", town.node_ids[100])]


def test_many_findings_make_one_warning_with_the_worst_first(town):
    found = review_data(town, highest_pressure=np.arange(len(town.node_ids)) + 100.0)
    (warning,) = review_warnings(found)
    assert len(found) == town.is_junction.sum() - 156 and found[0].id == town.node_ids[town.is_junction.sum() - 1]
    assert warning.count("Likely cause") == 3 and warning.endswith("more.")


def test_many_closed_pipes_are_district_boundaries(net3):
    assert review_data(changed(net3, "starts_closed", dict.fromkeys(["114", "107", "225"], True))) == []


def test_no_findings_make_no_warning_and_an_empty_table():
    assert review_warnings([]) == [] and review_table([]).shape == (0, 7)
