"""EPANET's input rules, each checked against EPANET."""

import subprocess
import sys

import numpy as np
import pytest
from model import oracle
from model.agreement import assert_agrees, assert_same_heads, assert_wntr_agrees
from model.oracle import CLEAN, EVERYTHING, edited

from netsize.errors import InputError
from netsize.model import reader
from netsize.model.file import parse_model, read_model
from netsize.model.topology import fed_nodes


def change(old, new):
    return edited(EVERYTHING, (old, new))


def add(lines):
    return edited(EVERYTHING, add=lines)


PIPE_2 = "110    2.5   Open"
AS_22_READS = {
    "as it is": add(";"),
    "unit words": add("[TIMES]\nDURA 1 DAYS\nHYDR TIME 20 MIN\nPATT STAR 7200 SEC\nREPORTING TIMESTEP 0"),
    "noon without PM": add("[TIMES]\nSTART CLOCKTIME 12:00"),
    "translated PM": add("[TIMES]\nSTART CLOCKTIME 6:00 下午"),
    "rule step": add("[TIMES]\nRULE TIMESTEP 0:07"),
    "odd control times": add("[CONTROLS]\nLINK 9 0 AT TIME 200 MIN\nLINK 9 1 AT CLOCKTIME 17.25"),
    "control with extra words": add("[CONTROLS]\nLINK 9 CLOSED AT CLOCKTIME 9 AM daily"),
    "control of a pump's speed": add("[CONTROLS]\nPump Duty 0.97 AT TIME 2"),
    "status speed over the pump's": add("[STATUS]\nDuty 1"),
    "status open over the pump's speed": add("[STATUS]\nDuty OPEN"),
    "status speed of zero": add("[STATUS]\nSpare 0"),
    "status of valves": add("[STATUS]\nReduce OPEN\nLimit CLOSED\nLimit 1.1\nGeneral OPEN"),
    "status of a range": add("[STATUS]\n9 11 OPEN\nSp Sq OPEN\n4 5 OPEN"),
    "status as seventh field": change("120    0     Closed", "120 closed"),
    "ninth field": change(PIPE_2, "110 2.5 Closed PVC"),
    "old power pump": change("POWER 2", "2"),
    "power with a unit": change("POWER 2", "POWER 2kW"),
    "old one-point pump": change("HEAD duty   SPEED 1.05", "52 16"),
    "old three-point pump": change("HEAD duty   SPEED 1.05", "70 52 16 20 28 33"),
    "old multiplier": add("[DEMANDS]\nMULTIPLY 1.1"),
    "reservoir under tanks": change("[RESERVOIRS]", "[TANKS]"),
    "tank under reservoirs": change("[TANKS]", "[RESERVOIRS]"),
    "tank without a diameter": add("[TANKS]\nPond 50 8 0 9 0\n[PIPES]\n20 Pond C 900 50 100"),
    "demand at a reservoir": add("[DEMANDS]\nWell 5\n[EMITTERS]\nWell 1"),
    "another default pattern": add("[OPTIONS]\nPATTERN day"),
    "undefined default pattern": add("[OPTIONS]\nPATTERN none"),
    "kilopascals": edited(EVERYTHING, ("PRV   25", "PRV 250"), add="[OPTIONS]\nPRESSURE KPA"),
    "gravity": add("[OPTIONS]\nSpecific Viscosity 1.1\nEMITTER 0.7\nEMIT EXP 0.6"),
    "old and odd options": add("[OPTIONS]\nUNITS SI\nSEGMENTS 100\nTRIALS 60.00\nHTOL 0.0005\nQuality Chemical TIME"),
    "old quality": add("[QUALITY]\nA D 0.5\n[SOURCES]\nB 1.7\n[ROUGHNESS]\n1 90\n[REACTIONS]\nWALL 1 5 -1"),
    "no-break space after a number": change(" C    22 ", " C    22\N{NO-BREAK SPACE} "),
    "pattern line that spills": edited(CLEAN, add="[PATTERNS]\nlong    " + "1 " * 508 + "2 2 2"),
    "rules with one name": add("[RULES]\nRULE rest\nIF TANK Cone GRADE > 55\nTHEN PIPE 9 SETTING = 0\nPRIO 0.5"),
    "rule on fill time": add("[RULES]\nRULE 3\nIF TANK Tower FILLTIME < 3\nTHEN PIPE 9 STATUS = CLOSED"),
    "text after the end": EVERYTHING.encode() + b"[PIPES]\nnot read\0\0\x1a",
}
LEAKAGE = "[LEAKAGE]\n"
NO_POWER = ("POWER 2", "HEAD night")  # 2.3.5 gives a POWER pump in SI units too much power
AS_23_READS = {
    "cubic metres a second": edited(
        CLEAN,
        ("LPS", "CMS"),
        ("P1 R1 J1 600 200 130 0 Open", "[PUMPS]\nP1 R1 J1 HEAD c\n[PIPES]"),
        ("P3 J2 J3 350 100 130 0 Open", "[VALVES]\nP3 J2 J3 100 FCV 0.002\n[PIPES]"),
        add="[CURVES]\nc 0.02 30\n[EMITTERS]\nJ5 0.0002\n[OPTIONS]\nDEMAND MULTIPLIER 0.001\n[TIMES]\nDURATION 2\n"
        "[RULES]\nRULE 1\nIF LINK P3 FLOW > 0.0025\nTHEN LINK P3 SETTING IS 0.004",
    ),
    "ninth field": edited(EVERYTHING, NO_POWER, (PIPE_2, "110 25 Open PVC"), add=LEAKAGE),
    "gravity": edited(EVERYTHING, NO_POWER, add=LEAKAGE + "[OPTIONS]\nSPECIFIC GRAVITY 1.05"),
    "disabled rule": edited(EVERYTHING, NO_POWER, ("PRIORITY 2", "PRIORITY 2\nDISABLED")),
    "disabled control": edited(EVERYTHING, NO_POWER, ("ABOVE 5.5", "ABOVE 5.5 DISABLED"), add=LEAKAGE),
    **{
        unit: edited(
            CLEAN,
            ("P6 J3 J5 300 80 130 0 Open", f"[VALVES]\nP6 J3 J5 80 PRV {setting}\n[PIPES]"),
            add=f"{LEAKAGE}[EMITTERS]\nJ5 0.3\n[OPTIONS]\nPRESSURE {unit}\nSPECIFIC GRAVITY 1.1",
        )
        for unit, setting in {"BAR": 2, "KPA": 200, "PSI": 30, "FEET": 60}.items()
    },
}


@pytest.mark.parametrize("case", AS_22_READS)
def test_what_epanet_22_reads_means_the_same(case):
    assert_wntr_agrees(assert_agrees(AS_22_READS[case]))


@pytest.mark.skipif(not oracle.LIBRARIES["2.3"], reason="needs EPANET 2.3: pip install owa-epanet")
@pytest.mark.parametrize("case", AS_23_READS)
def test_what_only_epanet_23_reads_means_the_same(case):
    assert oracle.run(AS_23_READS[case]) is None
    assert_wntr_agrees(assert_agrees(AS_23_READS[case], "2.3"))


@pytest.mark.parametrize("name", ["Net1", "Net2", "net3", "ky4"])
def test_a_network_that_wntr_ships_is_read_by_name(name):
    assert_agrees(read_model(name).data, steps=30)


def test_a_real_file_wins_over_a_shipped_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Net3").write_text(CLEAN)
    assert len(read_model("Net3").network.link_ids) == 7


@pytest.mark.parametrize("source", ["missing.inp", ".", "", "a\0b", "x" * 5000, 7])
def test_what_is_no_model_is_refused(source):
    with pytest.raises(InputError):
        read_model(source)


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text[text.index("[JUNCTIONS]") :].encode("utf-8-sig"),
        lambda text: b"\xfe\xff" + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("utf-32"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("[PIPES]", "[Pipe]").replace("[END]", "\x1a").encode(),
    ],
)
def test_the_way_of_saving_changes_nothing(encode):
    text = CLEAN.replace("J5", "Église").replace("P6", "Voilà")
    model = parse_model(encode(text), "a.inp")
    assert model.engine_text == parse_model(CLEAN.encode(), "a.inp").engine_text
    assert (model.network.node_ids[4], model.network.link_ids[5]) == ("Église", "Voilà")
    assert model.patched({5: 0.09}, {}) == encode(text.replace("300 80", "300 90"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (add("[OPTIONS]\nUNITS LITRES"), "'LITRES' is not a flow unit. Use one of CFS, GPM"),
        (add("[OPTIONS]\nUNTIS LPS"), "no option 'UNTIS'"),
        (add("[OPTIONS]\nBACKFLOW ALLOWED NO"), "BACKFLOW ALLOWED NO"),
        (add("[DEMNADS]\nB 9"), r"Write \[DEMANDS\]"),
        (add("[TIMES]\nDURATION 2 WEEKS"), "'2 WEEKS' is not a time"),
        (add("[TIMES]\nDURATION 1e20"), "beyond the limit"),
        (add("[TIMES]\nDURATION 400 DAYS\nHYDRAULIC TIMESTEP 0:01"), "576,000 hydraulic steps; the limit is 200,000"),
        (add("[TIMES]\nDURATION 400 DAYS\nRULE TIMESTEP 1 SEC"), "rule steps"),
        (add("[PIPES]\n20 B\N{NO-BREAK SPACE}C 1 1 1"), "no-break space"),
        (add("[PIPES]\n20 B B 1 1 1"), "pipe 20: it starts and ends at node B"),
        (add("[PIPES]\n20 B C 1_0 1 1"), "'1_0' is not a usable number"),
        (add("[PIPES]\n20 B C 1 1 0"), "roughness is 0"),
        (add("[PIPES]\n20 B C 1 1 1 0 Shut"), "not a pipe status"),
        (add("[PUMPS]\n1 B C POWER 1"), "already has a link"),
        (add("[PUMPS]\nU B C SPEED 1"), "pump U: it has no curve"),
        (add("[PUMPS]\nU B C HEAD loss"), "head in curve loss must fall"),
        (add("[VALVES]\nV B C 100 PCV 50"), "cannot compute a PCV"),
        (add("[VALVES]\nV B C 100 GPV duty"), "needs two or more points"),
        (add("[VALVES]\nV Tower C 100 PRV 5"), "cannot join tank or reservoir Tower"),
        (add("[VALVES]\nV E G 100 PRV 5"), "valve Reduce: EPANET cannot have it meet PRV V at E"),
        (add("[STATUS]\n5 CLOSED"), "pipe 5 has a check valve"),
        (add("[CONTROLS]\nLINK X OPEN AT TIME 1"), "link X is not defined"),
        (add("[RULES]\nRULE 9\nTHEN PIPE 9 STATUS IS OPEN"), "THEN is out of place"),
        (change("55   3 ", "55   7 "), "tank Tower: the initial level 7 is not between 0.5 and 6"),
        (change("cone    5 ", "cone    4 "), "volume curve cone"),
        (change("Reduce    D   E", "Reduce    E   D"), "junctions F, G: demand is cut off"),
        (b"\x06\x09<EPANET2>\x03", "File > Export > Network"),
        (b"[1, 2],\n" * 2000, "not an EPANET input file"),
        (b"\xff\xfe[\x00\x00\xd8", "damaged UTF-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named(data, message):
    with pytest.raises(InputError, match=message):
        parse_model(data, "a.inp")


def test_faults_are_listed_together_in_the_order_of_the_file():
    data = edited(CLEAN, ("UNITS LPS", "UNITS L"), ("J2 48", "J2 x"), ("J3 J5 300", "J3 J9 300"))
    with pytest.raises(InputError) as refusal:
        parse_model(data, "a.inp")
    starts = [line.split(":")[0].strip() for line in str(refusal.value).splitlines()]
    assert starts == ["a.inp has 3 faults", "line 7, junction J2", "line 24, pipe P6", "line 31, [OPTIONS]"]


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILE_BYTES", 500), ("MAX_LINES", 30), ("MAX_PIPES", 6)])
def test_a_model_beyond_a_limit_is_refused(limit, value, monkeypatch):
    monkeypatch.setattr(reader, limit, value)
    with pytest.raises(InputError, match="limit"):
        read_model(oracle.INPUTS / "clean.inp")


def test_the_copies_name_no_other_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = "[OPTIONS]\nHYDRAULICS SAVE else.hyd\nMAP else.map\n[REPORT]\nFILE else.rpt\n[BACKDROP]\nFILE else.bmp"
    model = parse_model(edited(CLEAN, add=lines), "a.inp")
    assert b"else" not in model.engine_text
    assert "else" not in str(model.to_wntr().options)
    assert not list(tmp_path.iterdir())


def test_a_short_step_with_rules_does_not_divide_by_zero():
    model = parse_model(add("[TIMES]\nDURATION 0:01\nHYDRAULIC TIMESTEP 5 SEC"), "a.inp")
    assert oracle.run(model.engine_text).times == list(range(0, 61, 5))


def test_a_wrong_line_that_moves_no_water_is_left_out():
    model = parse_model(add("[SOURCES]\nNowhere CONCEN 1"), "a.inp")
    assert "wrong line in [SOURCES]" in model.warnings[0]
    assert_same_heads(oracle.run(model.engine_text), oracle.run(EVERYTHING.encode()))


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("[OPTIONS]\nHEADLOSS\N{NO-BREAK SPACE}D-W", "no-break space"),
        ("[OPTIONS]\nDEMAND 2", "Write DEMAND MULTIPLIER in full"),
        ("[OPTIONS]\nHEADLOSS C-M", "is not real under C-M"),
        ("[OPTIONS]\nPATTERN Day", "default pattern Day is not defined"),
        ("[OPTIONS]\nSPECIFIC GRAVITY 1.1", "2.2 and 2.3 differ on valve settings"),
        ("[TIMES]\nSTART CLOCKTIME 6:00 下午", "reads '6:00 下午' as 0:00"),
        ("[CONTROLS]\nLINK 9 CLOSED IF NODE B BELOW 99 DISABLED", "2.3.5 still obeys"),
    ],
)
def test_what_epanet_reads_otherwise_than_meant_is_warned_of(lines, warning):
    assert warning in " ".join(parse_model(add(lines), "a.inp").warnings)


def test_an_island_without_demand_is_named_and_the_rest_simulates():
    model = parse_model(edited(CLEAN, add="[JUNCTIONS]\nX 5\nY 9\n[PIPES]\nXY X Y 10 100 100"), "a.inp")
    run = oracle.run(model.engine_text)
    assert "junctions X, Y" in model.warnings[0]
    assert run.codes == [0]
    np.testing.assert_allclose(np.delete(run.heads, [6, 7]), oracle.run(CLEAN.encode()).heads[0], atol=1e-3)
    np.testing.assert_allclose(run.heads[0][6:8], 9, atol=1e-3)


@pytest.mark.parametrize(
    ("changes", "lines", "closed", "dry"),
    [
        ([], "", [], []),
        ([], "", [1, 4], ["J2", "J3", "J5"]),
        ([("J5 41 2.5", "J5 41 -2.5")], "", [1, 4], []),
        ([("300 80 130 0 Open", "300 80 130 0 Closed")], "[CONTROLS]\nLINK P6 OPEN AT TIME 0", [], []),
        ([("300 80 130 0 Open", "300 80 130 0 Closed")], "[CONTROLS]\nLINK P6 OPEN AT TIME 0", [5], ["J5"]),
        ([("P5 J4 J3 380 100 130 0 Open", "P5 J3 J4 380 100 130 0 CV")], "", [2], ["J3", "J5"]),
        ([], "[VALVES]\nV J5 J6 80 PRV 9", [5], ["J5"]),
        ([], "[VALVES]\nV J5 J6 80 PRV 9\n[STATUS]\nV OPEN", [5], []),
    ],
)
def test_fed_nodes(changes, lines, closed, dry):
    network = parse_model(edited(CLEAN, *changes, add=lines), "a.inp").network
    assert np.array(network.node_ids)[~fed_nodes(network, closed)].tolist() == dry


def test_the_network_holds_what_epanet_does_not_report():
    network = parse_model(EVERYTHING.encode(), "a.inp").network
    assert network.title == "One of every element, over a day"
    assert network.viscosity == pytest.approx(1.02193e-6, rel=1e-5)
    assert (network.node_tags[:2], network.link_tags[:2]) == (("", "school"), ("trunk", ""))
    assert np.array(network.node_ids)[~network.has_demand].tolist() == [*"AEHK", "Well", "Tower", "Cone"]
    controlled = ["11", "Duty", "Spare", "Night", "Reduce", "Limit", "Sustain", "Throttle"]
    assert np.array(network.link_ids)[network.controlled].tolist() == controlled
    np.testing.assert_array_equal(network.coordinates[3:5], [[400, 350], [np.nan, np.nan]])
    assert {link: points.tolist() for link, points in network.vertices.items()} == {1: [[500, -40], [600, -40]]}


def test_reading_does_not_import_wntr_or_pandas():
    code = (
        "import sys, netsize.model.file as f; f.read_model('Net1'); sys.exit(bool({'wntr', 'pandas'} & {*sys.modules}))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "lines",
    [
        "[TIMES]\nSTART CLOCKTIME {}",
        "[CONTROLS]\nLINK 9 CLOSED AT CLOCKTIME {}",
        "[RULES]\nRULE late\nIF SYSTEM CLOCKTIME > {}\nTHEN PIPE 9 STATUS = CLOSED",
    ],
)
def test_a_24_hour_time_with_pm_has_one_meaning_and_with_am_none(lines):
    for doubled, plain in {"18 PM": "6 PM", "13:30 pm": "13:30", "23.5 PM": "11:30 PM"}.items():
        model = parse_model(add(lines.format(doubled)), "a.inp")
        assert model.engine_text == parse_model(add(lines.format(plain)), "a.inp").engine_text
        assert oracle.run(model.data) is None and f"the time {doubled}" in " ".join(model.warnings)
    for wrong in ("18 AM", "24 PM"):
        with pytest.raises(InputError, match=f"'{wrong}' is not a time"):
            parse_model(add(lines.format(wrong)), "a.inp")
