"""The tutorial, followed word for word from its first `netsize` command."""

import re
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import pandas as pd
from support import judge
from support.models import ROOT, TOWN
from typer.testing import CliRunner

from netsize.cli import app

SIZING, BUILDING = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split("Start from a map\n")


def edit_design(lines):
    """A table is added at the end; a single key replaces its line."""
    path = Path("town_design.toml")
    text = path.read_text()
    path.write_text(text + lines if lines[0] == "[" else re.sub(rf"(?m)^{lines.split()[0]} .*\n", lines, text))


def follow(chapters):
    """Returns what the last command said."""
    said = ""
    for kind, text in re.findall(r"^```(\w*)\n(.*?)^```", chapters, re.S | re.M):
        if kind == "toml":
            edit_design(text)
        elif kind == "csv":
            Path("prices.csv").write_text(text)
        elif kind == "text":
            assert text in said
        elif not kind:
            _, *words = shlex.split(text)
            done = CliRunner().invoke(app, words, catch_exceptions=False)
            said = done.output
            assert done.exit_code == (3 if words[0] == "check" else 0), said
    return said


def test_the_tutorial_ends_in_a_design_that_passes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TOWN, ".")
    assert "Warning" not in follow(SIZING)
    fire = {"flow": 0.016, "nodes": re.findall(r"NODE +(\S+) +hydrant", TOWN.read_text())}
    design = {"criteria": {"min_pressure": 22}, "fire": fire}
    assert fire["nodes"] and not judge.breaches(TOWN, tmp_path / "final" / "town_sized.inp", design)
    pipes = pd.read_csv("final/pipes.csv")
    assert pipes["governed_by"].str.contains("fire at").any() and "PE 90" in set(pipes["size"])
    assert Path("final/report.xlsx").exists() and Path("final/network.gpkg").exists()


def test_the_map_chapter_ends_in_a_design_that_lies_on_the_streets(tmp_path, monkeypatch, short_search):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "networks" / "hillside", "hillside")
    follow(BUILDING)
    assert not judge.breaches(tmp_path / "hillside.inp", tmp_path / "hillside_sized" / "hillside_sized.inp", {})
    streets, pipes = gpd.read_file("hillside/streets.gpkg"), gpd.read_file("hillside_sized/network.gpkg", layer="pipes")
    assert pipes.crs == streets.crs and pipes.within(streets.buffer(3).union_all()).all()
