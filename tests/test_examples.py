"""Every command in examples/README.md runs, and shows what that page says it does."""

import re
import runpy
import shlex
import shutil

import pandas as pd
import pytest
from support import judge
from support.models import ROOT, TOWN
from typer.testing import CliRunner

from netsize.cli import app

COMMANDS = re.findall(
    r"`((?:netsize|python) [^`]*examples/(\w+\.\w+)[^`]*)`", (ROOT / "examples" / "README.md").read_text()
)
BY_FILE = {name: command for command, name in COMMANDS}
THREE_SITES = {"nodes": ["J87", "J257", "V239"], "flow": 0.055}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the README's command for a file, in a copy of the project's folders. Gives the folder that it writes."""
    for folder in ("examples", "networks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)

    def command(name):
        program, *words = shlex.split(BY_FILE[name])
        if program == "python":
            runpy.run_path(str(tmp_path / words[0]), run_name="__main__")
        else:
            done = CliRunner().invoke(app, words, catch_exceptions=False)
            assert done.exit_code == 0, done.output
        [report] = tmp_path.glob("*/report.html")
        return report.parent

    return command


def breaches(folder, design):
    return judge.breaches(TOWN, folder / "town_sized.inp", design)


def governs(folder, words):
    return pd.read_csv(folder / "pipes.csv").governed_by.str.contains(words).any()


def test_the_page_lists_every_example():
    assert {*BY_FILE, "README.md", "hydrants.csv", "prices.csv"} == {
        path.name for path in (ROOT / "examples").glob("*.*")
    }


def test_size(run, capsys):
    assert not breaches(run("size.py"), {"criteria": {"min_pressure": 22}})
    assert "PVC 90" in capsys.readouterr().out


def test_post_process(run, capsys):
    assert (run("post_process.py") / "margin.png").exists()
    assert "fire at V68" in capsys.readouterr().out


def test_compare(run):
    lowest = pd.read_csv(run("compare.py") / "nodes.csv").pivot(index="node", columns="method", values="min_pressure_m")
    assert 0 < lowest.sub(lowest.colebrook, axis="index").abs().max().max() < 0.05


def test_budget(run):
    curve = pd.read_csv(run("budget.py") / "sweep.csv")
    assert curve.network_resilience.is_monotonic_increasing
    assert curve.demand_growth_percent[1] > curve.demand_growth_percent[0] + 20


def test_cases(run):
    folder = run("cases.toml")
    cases = [
        {"name": "summer", "demand_factor": 1.2, "min_pressure": 18},
        {"name": "main out", "closed": ["TRUNK-32"], "min_pressure": 15, "max_velocity": 2.5},
    ]
    assert not breaches(folder, {"case": cases})
    assert governs(folder, "summer") and governs(folder, "main out")


def test_fire(run):
    folder = run("fire.toml")
    hydrants = {
        0.016: re.findall(r"NODE +(\S+) +hydrant", TOWN.read_text()),
        0.04: ["V140"],
        0.025: ["J78"],
        0.05: ["J87"],
    }
    for flow, nodes in hydrants.items():
        assert nodes and not breaches(folder, {"fire": {"flow": flow, "nodes": nodes}})
    assert governs(folder, "fire at V140")


def test_outages(run):
    folder = run("outages.toml")
    cut_offs = set(pd.read_csv(folder / "cut_offs.csv")["pipe"])
    assert {"TRUNK-PRV1", "TRUNK-TANK"} <= cut_offs and governs(folder, "outage of")
    others = [name for name in judge.pipes(TOWN).index if name.startswith("TRUNK") and name not in cut_offs]
    assert len(others) > 40 and not breaches(folder, {"outage": {"pipes": others, "min_pressure": 15}})


@pytest.mark.parametrize("existing", ["upgrade", "parallel"])
def test_works(run, existing):
    folder, design = run(f"{existing}.toml"), {"fire": THREE_SITES, "pipes": {"existing": existing}}
    assert judge.breaches(TOWN, TOWN, design) and not breaches(folder, design)
    works = pd.read_csv(folder / "works.csv")
    assert 3 <= len(works) <= 12 and set(works.action) == {existing}


def test_materials(run):
    folder = run("materials.toml")
    sizes = pd.read_csv(folder / "pipes.csv", index_col="pipe")["size"]
    assert not breaches(folder, {"pipes": {"keep": ["TRUNK-TANK"]}})
    assert (
        sizes.filter(regex="^TRUNK-[0-9]").str.startswith("DI").all()
        and sizes.filter(like="ST-").str.startswith("PE").all()
    )
    assert sizes.filter(like="NEW-").nunique() == sizes[["TRUNK-PUMP", "TRUNK-1", "TRUNK-2", "TRUNK-4"]].nunique() == 1


def test_whole_life(run):
    folder = run("whole_life.toml")
    assert not breaches(folder, {"criteria": {"min_pressure": 25, "protect_input": False}})
    assert pd.read_csv(folder / "duties.csv").working_flow_lps[0] == pytest.approx(60, rel=0.05)
    height = re.search(r"(?m)^TANK +(\S+)", (folder / "town_sized.inp").read_text())[1]
    assert pd.read_csv(folder / "heights.csv").rise_m[0] == pytest.approx(float(height) - 107)


def test_sweep(run):
    table = pd.read_csv(run("sweep.toml") / "sweep.csv")
    assert table.cost.is_monotonic_increasing and table.cost.iloc[-1] > table.cost.iloc[0]
