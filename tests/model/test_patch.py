import random

import numpy as np
import pytest
from model import oracle
from model.oracle import CLEAN, EVERYTHING, edited

from netsize.model.file import Twin, parse_model

P6 = "P6 J3 J5 300 80 130 0 Open"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("P6 J3 J5 300 80      130   0 Open ;80 130", "P6 J3 J5 300 110.2   95    0 Open ;80 130"),
        ("P6\tJ3\tJ5\t300\t80    \t130 \t0", "P6\tJ3\tJ5\t300\t110.2 \t95  \t0"),
        ("P6 J3 J5 300 80  130;old", "P6 J3 J5 300 110.2 95;old"),
        ('"P 6" J3 J5 300 80 130  \r', '"P 6" J3 J5 300 110.2 95  \r'),
        ("P6 J3 J5 300 1.102E2 95.00", "P6 J3 J5 300 1.102E2 95.00"),
    ],
)
def test_the_layout_of_a_line_is_kept(before, after):
    model = parse_model(edited(CLEAN, (P6, before)), "a.inp")
    assert model.patched({5: 0.1102}, {5: 95}) == edited(CLEAN, (P6, after))


def test_values_are_written_in_the_files_units():
    model = parse_model(edited(CLEAN, ("LPS", "GPM"), ("H-W", "D-W")), "a.inp")
    assert b"P6 J3 J5 300 3.937008 0.5 0 Open" in model.patched({5: 0.1}, {5: 0.1524e-3})


def test_only_a_pipe_can_be_patched():
    with pytest.raises(ValueError, match="Duty is not a pipe"):
        parse_model(EVERYTHING.encode(), "a.inp").patched({12: 0.1}, {})


@pytest.mark.parametrize("seed", range(20))
def test_patching_changes_only_the_chosen_fields(seed):
    rng, model = random.Random(seed), parse_model(EVERYTHING.encode(), "a.inp")
    diameters = {link: rng.uniform(0.01, 2) for link in rng.sample(range(12), 5)}
    roughnesses = {link: rng.uniform(60, 150) for link in rng.sample(range(12), 3)}
    data = model.patched(diameters, roughnesses)
    changed = [old != new for old, new in zip(model.data.split(), data.split(), strict=True)]
    assert sum(changed) == 8
    theirs = oracle.run(data, steps=1)
    for link in range(12):
        assert theirs.diameter[link] == pytest.approx(1e3 * diameters.get(link, model.network.diameter[link]), abs=1e-6)
        assert theirs.roughness[link] == pytest.approx(roughnesses.get(link, model.network.roughness[link]), abs=1e-6)


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_twins_are_new_lines_that_epanet_reads(newline):
    model = parse_model(EVERYTHING.replace("\n", newline).encode(), "a.inp")
    links = [1, 4, 6]
    twins = [Twin(link, name, 0.25, 135) for link, name in zip(links, model.twin_ids(links), strict=True)]
    data = model.patched({}, {}, twins)
    assert b"".join(line for line in data.splitlines(keepends=True) if b"_twin" not in line) == model.data
    assert data.count(newline.encode()) == data.count(b"\n")
    theirs = oracle.run(data, steps=1)
    assert theirs.link_ids[12:15] == [b"2_twin", b"5_twin", b"7_twin"]
    assert theirs.link_kind[12:15] == [1, 0, 1]
    assert theirs.ends[12:15] == [theirs.ends[link] for link in links]
    assert theirs.length[12:15] == [theirs.length[link] for link in links]
    np.testing.assert_allclose([theirs.diameter[12], theirs.roughness[12], theirs.minor_loss[12]], [250, 135, 0])
    vertices = parse_model(data, "a.inp").network.vertices
    assert set(vertices) == {1, 12, 13}  # pipe 7 is not drawn
    assert 3 < np.hypot(*(vertices[12][1] - vertices[1][0])) < 30


def test_a_twin_leaves_an_unfinished_last_line_alone():
    data = edited(CLEAN, (P6, ""), ("[END]\n", f"[PIPES]\n{P6}"))
    patched = parse_model(data, "a.inp").patched({}, {}, [Twin(6, "new", 0.1, 120)])
    assert patched == data.replace(P6.encode(), f"new J3 J5 300 100 120 0 Open\n{P6}".encode())


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_twin_ids_are_new_and_short_enough(encoding):
    long = "é" * 15
    text = CLEAN.replace("P1", long + "a").replace("P2", long + "b").replace("P3", "p4_TWIN").replace("P5", '"P 5"')
    model = parse_model(text.encode(encoding), "a.inp")
    ids = model.twin_ids(range(7))
    twins = [Twin(link, name, 0.1, 100) for link, name in enumerate(ids)]
    assert parse_model(model.patched({}, {}, twins), "a.inp").network.link_ids[7:] == tuple(ids)
    assert ids[3:5] == ["P4_twin2", "P_5_twin"]


OWN = '[TAGS]\nLINK P1 Hauptstraße\nLINK P2 "old town"\n[REACTIONS]\nBULK P1 -0.31\nWALL P1 -9\nWALL P1 P2 -1.5e-3\n'
OWN += "[REACTIONS]\nGLOBAL BULK -0.5\nGLOBAL WALL -1"


@pytest.mark.parametrize(
    "data",
    [
        edited(CLEAN, add=OWN),
        edited(CLEAN, add=OWN).replace(b"\n", b"\r\n"),
        edited(CLEAN, ("[END]\n", OWN)),
        edited(CLEAN, (P6, f"{OWN}\n[PIPES]\n{P6}")),
        edited(CLEAN, (P6, ""), ("[END]\n", f"{OWN}\n[PIPES]\n{P6}")),
    ],
    ids=["below the pipes", "CRLF", "no line end", "among the pipes", "above an unfinished pipe"],
)
def test_a_twin_takes_its_pipes_tag_and_reactions(data):
    twins = [Twin(link, f"new{link}", 0.1, 120) for link in range(3)]
    patched = parse_model(data, "a.inp").patched({}, {}, twins)
    assert b"".join(line for line in patched.splitlines(keepends=True) if b"new" not in line) == data
    theirs, ours = oracle.run(patched), parse_model(patched, "a.inp").network
    new = [theirs.link_ids.index(twin.id.encode()) for twin in twins]
    assert len(theirs.link_ids) == 10
    assert [theirs.bulk[at] for at in new] == theirs.bulk[:3] == pytest.approx([-0.31, -0.5, -0.5])
    assert [theirs.wall[at] for at in new] == theirs.wall[:3] == pytest.approx([-1.5e-3, -1.5e-3, -1])
    assert [ours.link_tags[at] for at in new] == ["Hauptstraße", "old town", ""]
