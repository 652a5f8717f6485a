import contextlib
import json
import math
import random
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from netsize.cli import app
from netsize.errors import InputError
from netsize.model.file import read_model
from netsize.spec.design_file import load_design

PSI = 0.70307
FULL = """\
catalog = "data/new.csv"
slope = "4 m/km"

[criteria]
min_pressure = "25 m"
peak = false

[pipes]
keep = ["P1"]
same_size = [["NEW-*"]]

[[case]]
name = "growth"
demand_factor = 1.3
closed = ["V"]

[fire]
flow = "20 L/s"
nodes = ["Mühle"]

[outage]
pipes = ["tag:trunk"]
"""


@pytest.fixture(autouse=True)
def priced_catalog(write):
    write("data/new.csv", "inner_diameter_mm,cost_per_m\n50,1\n150,2\n")


def test_defaults(networks):
    design = load_design(None, {"slope": None}, networks["LPS"])
    limits = design.criteria
    assert (limits.min_pressure, limits.max_velocity, limits.tank_drop, limits.pump_margin) == (20, 2, 0.5, 0.05)
    assert (limits.max_pressure, limits.max_slope, limits.min_velocity, limits.peak) == (math.inf, math.inf, 0, True)
    assert design.catalogs[0].labels[0] == "DN 80" and design.catalog_of.tolist() == [0] * 6 + [-1]
    assert np.isnan(design.target_slope).all() and (design.formula, design.existing) == ("mrmm", "replace")
    assert (design.cases, design.fire, design.outage, design.same_size) == ((), None, None, ())


def test_a_full_file(load):
    design = load(FULL)
    assert design.catalogs[0].labels == ("50 mm", "150 mm")  # a user's catalog has no default smallest size
    assert design.catalog_of.tolist() == [-1, 0, 0, 0, 0, 0, -1] and design.same_size[0].tolist() == [3, 4]
    assert vars(design.cases[0]) == {
        "name": "growth",
        "demand_factor": 1.3,
        "closed": (6,),
        "min_pressure": None,
        "max_velocity": 2,
        "nodes": None,
        "opened": (),
    }
    assert (design.fire.hydrants.tolist(), design.fire.flows.tolist(), design.fire.max_velocity) == (
        [2],
        [0.02],
        math.inf,
    )
    assert design.outage.pipes.tolist() == [0, 1] and not design.warnings
    assert json.loads(json.dumps(design.settings, allow_nan=False))["slope_m_per_km"] == 4


@pytest.mark.parametrize(
    "content",
    [
        *(FULL.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        re.sub(r'"(.*?)"', r"“\1”", FULL).encode("cp1252"),
        FULL.replace("\n", "\r\n").replace(" = ", "\N{NO-BREAK SPACE}= "),
        FULL.replace("data/new", "data\\new"),
        FULL.replace("data/new", "data\\\\new"),
        FULL.replace("[criteria]", "[Criteria]").replace("min_pressure", "MIN-PRESSURE").replace("[[case]]", "[case]"),
        FULL.replace("ü", "u\N{COMBINING DIAERESIS}"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(load, content):
    assert load(content).readings == load(FULL).readings


def test_bare_numbers_are_the_models_in_files_and_flags_and_si_in_python(load, networks):
    assert load("[criteria]\nmin_pressure = 40", "GPM").criteria.min_pressure == pytest.approx(40 * PSI, rel=1e-5)
    flagged = load("[criteria]\nmin_pressure = 40", "GPM", min_pressure="50", max_velocity="none")
    assert flagged.readings["min_pressure"] == "50 psi" and flagged.criteria.max_velocity == math.inf
    assert load("[criteria]\nmin_pressure = 40", "GPM", min_pressure=50).criteria.min_pressure == 50
    given = {"criteria": {"min_pressure": 30}, "fire": {"flow": 0.02, "nodes": ("NA",)}}
    design = load_design(given, {"min_pressure": 35}, networks["GPM"])
    assert (design.criteria.min_pressure, design.fire.flows.tolist()) == (35, [0.02])
    assert given["criteria"] == {"min_pressure": 30}


def test_a_flags_path_starts_from_the_working_directory(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path / "data")
    assert load('catalog = "dn"', catalog="new.csv").catalogs[0].priced


@pytest.mark.parametrize(
    ("only", "sized"),
    [
        ('"all"', [0, 1, 2, 3, 4, 5]),
        ('["P?"]', [0, 1]),
        ('["P[1]"]', [5]),
        ('["P[12]", "*-2"]', [0, 1, 4]),
        ('"tag:tr*"', [0, 1]),
    ],
)
def test_selection(load, only, sized):
    assert np.flatnonzero(load(f"[pipes]\nonly = {only}").sized).tolist() == sized


def test_later_catalog_entries_win_and_kept_pipes_stay_kept(load):
    entry = '[[pipes.catalogs]]\npipes = ["{}"]\ncatalog = "{}"\n'.format
    design = load('[pipes]\nkeep = ["P2"]\n' + entry("P*", "ductile-iron") + entry("P10", "data/new.csv"))
    assert [catalog.name for catalog in design.catalogs] == ["dn", "ductile-iron", "new.csv"]
    assert design.catalog_of.tolist() == [1, -1, 2, 0, 0, 1, -1]
    assert any("mixed" in warning for warning in design.warnings)


def test_overlapping_groups_merge(networks):
    ids, rng = networks["LPS"].link_ids, random.Random(3)
    for _ in range(30):
        groups = [set(rng.sample(range(6), rng.randint(1, 2))) for _ in range(rng.randint(1, 4))]
        expected = []
        for group in groups:
            touching = [other for other in expected if other & group]
            expected = [other for other in expected if not other & group] + [group.union(*touching)]
        given = {"pipes": {"same_size": [[ids[pipe] for pipe in group] for group in groups]}}
        found = load_design(given, {}, networks["LPS"]).same_size
        assert sorted(group.tolist() for group in found) == sorted(sorted(g) for g in expected if len(g) > 1)


def test_a_kept_pipe_holds_its_group_at_its_size(load):
    design = load('[pipes]\nkeep = ["P2"]\nsame_size = [["P2", "NEW-*"]]')
    assert [design.catalogs[design.catalog_of[pipe]].labels for pipe in (3, 4)] == [("DN 150",)] * 2


def test_tables(load, write):
    write("limits.csv", "Node;Minimum pressure (psi);Maximum pressure (m)\n007;30;\nJ4;;60,5\n")
    write("slopes.csv", "pipe,target_slope_m_per_km\nP2,2\nP10,\n")
    write("hydrants.csv", "node,flow_gpm\nJ4,1000\nNA,500\n")
    design = load(
        'slope = 5\ncriteria.node_limits = "limits.csv"\npipes.slopes = "slopes.csv"\nfire.flows = "hydrants.csv"'
    )
    np.testing.assert_allclose(design.criteria.node_min_pressure, [30 * PSI] + [np.nan] * 4, rtol=1e-5)
    np.testing.assert_allclose(design.criteria.node_max_pressure, [np.nan] * 3 + [60.5, np.nan])
    np.testing.assert_allclose(design.target_slope[:3], [0.005, 0.002, 0.005])
    assert design.fire.hydrants.tolist() == [1, 3]
    np.testing.assert_allclose(design.fire.flows, [0.031545, 0.06309], rtol=1e-4)
    both = load('[fire]\nflow = 16\nflows = "hydrants.csv"').fire
    np.testing.assert_allclose(both.flows, [0.016, 0.031545, 0.016, 0.06309], rtol=1e-4)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("7,20,", 'line 2.*"007"'),
        ("R,20,", "reservoir"),
        ("NA,20,\nNA,25,", "line 3.*line 2"),
        ("NA,,15", "above its max"),
    ],
)
def test_wrong_node_limits_are_refused(load, write, rows, message):
    write("limits.csv", "node,min_pressure_m,max_pressure_m\n" + rows)
    with pytest.raises(InputError, match=message):
        load('criteria.node_limits = "limits.csv"')


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('\n[criteria]\nmin_presure = "20 m"', 'line 3.*"min_pressure"'),
        ('[criteria]\nslope = "5 m/km"', "line 2.*top of the file"),
        ("[critera]", 'line 1.*"criteria"'),
        ("[criteria]\nmin_pressure = 20 m", 'line 2.*min_pressure = "20 m"'),
        ("[criteria]\npeak = True", "line 2.*lower case"),
        ("[criteria]\nmin_pressure = -1", "line 2.*zero or more"),
        ("[criteria]\nmin_pressure = 200000", "too large"),
        ("[criteria]\nmax_velocity = 0", '"none"'),
        ('[criteria]\nmax_pressure = "1 bar"', "line 2.*not above min_pressure"),
        ('[criteria]\nmin_size = "80 m"', "line 2.*DN 2000"),
        ('formula = "mrm"', "line 1.*Did you mean mrmm"),
        ('catalog = "data/neww.csv"', 'line 1.*"new.csv"'),
        ('catalog = "pe100-sdr7"', 'line 1.*"pe100-sdr17"'),
        ('[pipes]\nkeep = [\n  "P1",\n  "NEW-3",\n]', 'line 4.*Did you mean "NEW-'),
        ('[pipes]\nonly = ["new-*"]', "Letter case"),
        ('[pipes]\nonly = ["tag:Trunk"]', '"trunk"'),
        ('[pipes]\nonly = ["V"]', "pump or valve"),
        ("[pipes]\nonly = []", "empty"),
        ('[pipes]\nkeep = "all"', "no pipe to size"),
        ('[pipes]\nexisting = "renew"', "line 2.*upgrade"),
        ('[pipes]\nsame_size = ["P1", "P2"]', "own brackets"),
        ('[pipes]\nkeep = ["NEW-2"]\nsame_size = [["NEW-*"]]', "line 3.*123 mm"),
        ('[pipes]\nkeep = ["P?"]\nsame_size = [["P?"]]', "differ in diameter"),
        ('[pipes]\nsame_size = [["P?"]]\ncatalogs = [{pipes = "P1", catalog = "c900"}]', "different catalogs"),
        ('[[case]]\nname = "Base"', "line 2.*as it stands"),
        ('[[case]]\nname = "a"\n[[case]]\nname = "a"', "line 4.*earlier case"),
        ("[[case]]\n[[case]]\ndemand_factor = nan", "line 3"),
        ('[fire]\nnodes = ["R"]', "line 2.*reservoir"),
        ("fire = true", r"\[fire\]"),
    ],
)
def test_a_fault_is_named_with_its_line(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_wrong_override_is_named_as_its_user_gave_it(load):
    with pytest.raises(InputError, match="^--min-pressure"):
        load(min_pressure="high")
    with pytest.raises(InputError, match="^slope: 5000 m/km"):
        load(slope=5)


@pytest.mark.parametrize(
    ("content", "units", "warning"),
    [
        ("", "GPM", "us-inch"),
        ("", "LPS", "indicative"),
        ("", "LPS", "empty"),
        ("slope = 0.005", "LPS", "0.005 m/km"),
        ("criteria.pump_margin = 0.05", "LPS", "0.05 %"),
        ("[fire]", "LPS", "16 L/s"),
    ],
)
def test_likely_slips_are_warned_of(load, content, units, warning):
    assert any(warning in text for text in load(content, units).warnings)


def test_a_damaged_file_loads_or_is_refused(load):
    rng, refused = random.Random(4), 0
    values = ["[]", "[[]]", "{}", "[{}]", "true", "nan", "inf", "-1", "0", '""', '"*"', '"["', "1979-05-27", "9" * 400]
    for _ in range(300):
        lines = FULL.split("\n")
        at = rng.randrange(len(lines))
        lines[at] = rng.choice([lines[at].partition("=")[0].strip("[]") + "=" + rng.choice(values), lines[at][:-2]])
        refused += 1
        with contextlib.suppress(InputError):
            json.dumps(load("\n".join(lines)).settings, allow_nan=False)
            refused -= 1
    assert 100 < refused < 300


@pytest.mark.parametrize("model", ["town.inp", "Net1"])
def test_the_starter_file_loads_as_written_and_with_every_line_on(model, networks_folder, tmp_path, write):
    source, path = str(networks_folder / model) if "." in model else model, tmp_path / "start.toml"
    assert CliRunner().invoke(app, ["init", source, "-o", str(path)]).exit_code == 0
    network, text = read_model(source).network, path.read_text(encoding="utf-8")
    design = load_design(path, {}, network)
    if network.units.us:
        assert (design.readings["min_pressure"], design.catalogs[0].labels[0]) == ("30 psi", "3 in")
    else:
        assert design.settings == load_design(None, {"taper": True}, network).settings
    write("limits.csv", f"node,min_pressure_m\n{network.node_ids[0]},10")
    write("flows.csv", f"link,min_flow_lps\n{network.link_ids[0]},10")
    write("hydrants.csv", f"node,flow_lps\n{network.node_ids[0]},10")
    write("slopes.csv", f"pipe,target_slope_m_per_km\n{network.link_ids[1]},10")
    everything = load_design(write("all.toml", re.sub(r"(?m)^# (\[|\w+ = )", r"\1", text)), {}, network)
    assert everything.fire and everything.outage and everything.cases and len(everything.catalogs) == 2


def test_init_never_overwrites(write):
    path = write("mine.toml", "mine")
    assert isinstance(CliRunner().invoke(app, ["init", "Net1", "-o", str(path)]).exception, InputError)
    assert path.read_text() == "mine"
