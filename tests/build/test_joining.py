"""Which lines meet."""

import networkx as nx
import numpy as np
import pytest
import shapely

from netsize import InputError

MAIN = [(0, 0), (100, 0), (200, 0)]


def counts(built, *names):
    return [built.summary["notes"][name] for name in names]


@pytest.mark.parametrize("gap", [0, 0.3, -0.3])
@pytest.mark.parametrize("x", [60, 100])
def test_a_line_is_split_where_another_ends_on_it_short_of_it_or_beyond(site, reread, x, gap):
    built = site.build(site.lines(MAIN, [(x, gap), (x, 50)], id=["A", "B"], material=["Ductile iron", "PE"]))
    pipes = dict(reread(built).pipes())
    lengths = {name: pipe.length / site.stretch for name, pipe in pipes.items()}
    assert lengths == pytest.approx({"A_1": x, "A_2": 200 - x, "B": 50}, abs=1e-3)
    assert pipes["A_1"].end_node_name == pipes["A_2"].start_node_name == pipes["B"].start_node_name
    assert [pipe.tag for pipe in pipes.values()] == ["Ductile_iron", "Ductile_iron", "PE"]
    assert pipes["A_2"].vertices == [(500100, 5100000)] * (x < 100)
    assert counts(built, "split", "crossing, not joined", "near miss") == [1, 0, 0]


def test_a_gap_beyond_the_tolerance_is_a_near_miss_and_its_demand_is_refused_with_its_place(site):
    streets, house = site.lines(MAIN, [(60, 2), (60, 90)]), site.points((65, 80))
    with pytest.raises(InputError, match=r"at \(500060, 5100002\): 1 pipe, 1 L/s, 2.001 m from(?s:.*)--leave-out"):
        site.build(streets, customers=house, demand="1 L/s")
    built = site.build(streets, customers=house, demand="1 L/s", leave_out=True)
    assert built.summary["left_out"] == {"pipes": 1, "customers": 1, "demand_lps": 1}
    assert counts(built, "near miss", "no source") == [1, 1] and built.summary["pipes"] == 1
    assert site.build(streets, customers=house, demand="1 L/s", snap="2.5 m").summary["pipes"] == 3


@pytest.mark.parametrize("street", [[(60, -50), (60, 50)], [(100, -50), (100, 0), (100, 50)]])
def test_crossings_are_counted_and_joined_only_when_asked(site, street):
    streets = site.lines(MAIN, street, [(200, 0), street[-1]])
    apart, joined = site.build(streets), site.build(streets, join_crossings=True)
    assert (apart.summary["pipes"], *counts(apart, "crossing, not joined")) == (3, 1)
    assert (joined.summary["pipes"], *counts(joined, "crossing, not joined", "crossing, joined")) == (5, 0, 1)


def test_a_curve_of_strokes_shorter_than_the_tolerance_keeps_its_length(site):
    angles = np.linspace(0, np.pi / 2, 60)
    arc = 10 * np.column_stack([np.sin(angles), 1 - np.cos(angles)]) + (200, 0)
    built = site.build(site.lines(MAIN, *zip(arc[:-1], arc[1:], strict=True), [arc[-1] + (0, 0.1), (210, 90)]))
    assert built.summary["pipes"] == built.summary["junctions"] == 61
    assert built.summary["length_m"] / site.stretch == pytest.approx(280 + 5 * np.pi, abs=0.01)


def test_rings_doubled_lines_and_shapes_that_are_not_pipes(site, reread):
    loop = [(200, 0), (300, 0), (300, 50), (250, 50), (250, 0.2)]  # ends on itself
    halves = shapely.MultiLineString([[(0, 0), (0, 40)], [(0, 40), (0, 80)]])
    shapes = [*map(shapely.LineString, (MAIN, MAIN[::-1], loop, [(5, 5), (5, 5)])), halves, None, shapely.Point(1, 1)]
    built = site.build(site.layer(shapes))
    assert built.summary["length_m"] / site.stretch == pytest.approx(200 + 250 + 80)
    assert counts(built, "drawn twice") == [1] and "feature 4, feature 6, feature 7" in "".join(built.warnings)
    assert [pipe.start_node is pipe.end_node for _, pipe in reread(built).pipes()] == [False] * 5


@pytest.mark.parametrize("seed", range(4))
def test_shaken_streets_make_the_network_that_the_exact_ones_do(site, seed):
    """The oracle is GEOS's own noding of the exact lines."""
    rng = np.random.default_rng(seed)
    exact = [[(0, 0), (0, 400)], [(0, 0), (400, 0)]]
    for at in range(50, 400, 50):
        exact += [[(0, at), (50 * rng.integers(1, 9), at)], [(at, 0), (at, 50 * rng.integers(1, 9))]]
    graph = nx.Graph([tuple(part.coords) for part in shapely.union_all(shapely.linestrings(exact)).geoms])
    shaken = np.array(exact) + rng.uniform(-0.12, 0.12, (len(exact), 2, 2))
    model = site.build(site.lines(*shaken[rng.permutation(len(exact))]), join_crossings=True).model

    def place(node):
        return tuple((node.coordinates - site.corner).round(-1).tolist())

    found = [{place(pipe.start_node), place(pipe.end_node)} for _, pipe in model.pipes()]
    assert sorted(map(sorted, found)) == sorted(map(sorted, graph.edges)) and model.num_nodes == len(graph)


def test_many_ends_at_one_corner_make_one_junction_and_none_moves_beyond_the_tolerance(site):
    tips = [(199.85, 0), (199.87, 0.02), (200.15, 0), (200.13, -0.02)]
    built = site.build(site.lines(*zip(tips, [(0, 0), (200, 90), (300, 0), (200, -90)], strict=True)))
    assert built.summary["pipes"] == built.summary["junctions"] == 4 and built.notes["distance_m"].max() <= 0.5


def test_given_junctions_stay_put_split_lines_and_are_never_lost(site, reread):
    junctions = site.points((60, 0.2), (200.3, 0), id=["on", "end"], elevation=[7, None], demand=[1, 2])
    model = reread(site.build(site.lines(MAIN), junctions=junctions))
    assert site.by_place(model, "name") == {(60, 0.2): "on", (200.3, 0): "end"}
    assert [node.elevation for _, node in model.junctions()] == [7, 10]
    with pytest.raises(InputError, match="twin.*on no pipe, 2 L/s"):
        site.build(site.lines(MAIN), junctions=site.points((60, 0), (60, 0), id=["one", "twin"], demand=[1, 2]))


def test_named_end_nodes_decide_even_against_the_drawing_s_direction(site, reread):
    lines = MAIN, [(200, 90), (210, 60), (210, 30), (200, 0)], [(200, 0), (200.2, 90)]
    built = site.build(site.lines(*lines, node1=["s", "a", "a"], node2=["a", "b", "c"]), source=("s", 60))
    model = reread(built)
    assert site.by_place(model, "name") == {(200, 0): "a", (200, 90): "b", (200.2, 90): "c"}
    assert model.get_link("P2").vertices == [(500210, 5100030), (500210, 5100060)]


def test_a_branch_that_names_no_node_of_its_main_is_refused_with_the_way_to_join_it(site):
    streets = site.lines(MAIN, [(60, 0), (60, 90)], node1=["s", "b"], node2=["a", "c"])
    options = {"customers": site.points((65, 80)), "demand": "1 L/s"}
    with pytest.raises(InputError, match="--column start=none"):
        site.build(streets, **options)
    built = site.build(streets, column={"start": "none"}, **options)
    assert built.summary["pipes"] == 3 and not built.warnings


def test_from_and_to_that_are_not_nodes_leave_it_to_the_drawing(site):
    streets = site.lines(MAIN, [(200, 0), (200, 90)], **{"from": ["Mill St", "Mill St"], "to": ["High St", "High St"]})
    built = site.build(streets)
    assert built.summary["junctions"] == 2 and "joined as they are drawn" in "".join(built.warnings)


def test_ids_that_epanet_cannot_read_are_changed_and_named(site, reread):
    ids = ["High St", "High_St", "High St", "ü" * 20, "[x;y]", "007"]
    built = site.build(site.lines(*([(50 * at, 0), (50 * at + 50, 0)] for at in range(6)), id=ids))
    assert reread(built).pipe_name_list == ["High_St_2", "High_St", "High_St_3", "ü" * 15, "_x_y]", "007"]
    assert counts(built, "renamed") == [4]


@pytest.mark.parametrize("seed", range(12))
def test_a_scribble_gives_a_sound_model_and_loses_no_demand(site, seed):
    rng = np.random.default_rng(seed)
    span, step = rng.choice([3, 12, 60]), rng.choice([0.01, 0.3, 1])

    def spots(count):
        return (rng.uniform(0, span, (count, 2)) / step).round() * step

    built = site.build(
        site.lines([(0, 0), (span, span)], *(spots(rng.integers(2, 5)) for _ in range(25))),
        junctions=site.points(*spots(4), demand=[1, 2, 3, 4]),
        customers=site.points(*spots(10)),
        demand="1 L/s",
        hydrant_test=(*site.corner + spots(1)[0], 50, 40, 0.02),
        snap=rng.choice([0, 0.2, 0.5]),
        join_crossings=seed % 2 == 1,
        leave_out=True,
    )
    built.write(site.folder / "m.inp")
    model = built.model
    kept = 1e3 * sum(node.base_demand for _, node in model.junctions())
    assert kept + built.summary["left_out"]["demand_lps"] == pytest.approx(20)
    fed = (part & {*model.reservoir_name_list} for part in nx.weakly_connected_components(model.to_graph()))
    assert all(fed)
