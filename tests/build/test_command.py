"""The command, its files and its page, and what `size` makes of the model."""

import json
import runpy
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import rasterio
from report.conftest import browser  # noqa: F401
from support import judge
from support.models import ROOT

import netsize
from netsize import InputError

HILLSIDE = ROOT / "networks" / "hillside"
LAYERS = ["--pipes", HILLSIDE / "streets.gpkg", "--dem", HILLSIDE / "terrain.tif", "--demand", "0.1 L/s"]
LAYERS += ["--customers", HILLSIDE / "houses.geojson"]
SPRING = ["--source", "500020,5100640,262"]


def test_the_hillside_is_the_generator_s(tmp_path):
    runpy.run_path(str(ROOT / "networks" / "generate_hillside.py"))["write"](tmp_path)
    for name in ("streets.gpkg", "houses.geojson"):
        assert gpd.read_file(tmp_path / name).geom_equals_exact(gpd.read_file(HILLSIDE / name), 2e-6).all()
    with rasterio.open(tmp_path / "terrain.tif") as made, rasterio.open(HILLSIDE / "terrain.tif") as kept:
        assert made.read() == pytest.approx(kept.read())


def test_a_model_on_a_hydrant_test_is_sized_from_placeholders(command, short_search):
    done = command("build", *LAYERS, "--hydrant-test", "500020,5100640,3 bar,2 bar,25 L/s", "-o", "a/m.inp", "--json")
    summary = json.loads(done.output)
    assert summary["demand_lps"] == pytest.approx(0.1 * len(gpd.read_file(HILLSIDE / "houses.geojson")))
    assert sorted(path.name for path in Path("a").iterdir()) == ["m.inp", "m_map.html", "m_notes.csv"]
    result = netsize.size("a/m.inp", min_size="none")
    result.write("out")
    assert result.met and result.summary["before"] is None
    assert not judge.breaches(Path("a/m.inp"), Path("out/m_sized.inp"), {})


def test_where_some_diameters_are_given_a_design_file_sizes_the_rest(command, short_search):
    Path("p.csv").write_text("id,from,to,length,diameter\nold,s,a,500,250\nn*,a,b,300,\nnew,b,c,300,0\nnn,a,d,9,150")
    Path("j.csv").write_text("id,elevation,demand\na,5,1\nb,5,1\nc,5,1\nd,5,1")
    said = command("build", "--pipes", "p.csv", "--junctions", "j.csv", "--source", "s,60", "-o", "m.inp").output
    assert "2 given; the rest, 2 pipes, are placeholders" in said and "size m.inp --design m_unsized.toml" in said
    result = netsize.size("m.inp", "m_unsized.toml")
    assert result.pipes["diameter_mm"].to_dict() == pytest.approx({"old": 250, "n*": 80, "new": 80, "nn": 150})
    assert result.summary["before"] is None


def test_a_part_without_a_source_gets_a_map_and_no_model(command):
    with pytest.raises(InputError, match=r"demand and no source(?s:.*)m_map.html shows"):
        command("build", *LAYERS, *SPRING, "--snap", "0", "-o", "m.inp")
    assert not Path("m.inp").exists() and "Not built" in Path("m_map.html").read_text(encoding="utf-8")
    assert "no source" in set(pd.read_csv("m_notes.csv")["what"])


def test_no_input_is_overwritten(command):
    Path("p.csv").write_text("from,to,length\ns,a,500")
    Path("m_notes.csv").write_text(nodes := "id,elevation\na,5")
    for output, message in ("m.inp", "is an input"), ("p.csv", "ends in .inp"):
        with pytest.raises(InputError, match=message):
            command("build", "--pipes", "p.csv", "--junctions", "m_notes.csv", "--source", "s,60", "-o", output)
    assert Path("m_notes.csv").read_text() == nodes and len(list(Path().iterdir())) == 2


def test_frames_are_left_as_they_were_and_progress_is_told(site):
    streets, said = site.lines([(0, 0), (90, 0)], diameter=["DN 100"]), []
    before = streets.copy()
    site.build(streets, progress=said.append)
    assert streets.equals(before) and "Joining the pipes" in said


def test_the_page_shows_each_doubt_on_the_map_and_keeps_text_text(site, browser):  # noqa: F811
    markup = "<img/src=x/onerror=alert(1)>"
    lines = [(0, 0), (200, 0)], [(60, 2), (60, 90)], [(200.1, 0), (200, 50), (100, 50), (100, -50)]
    site.build(site.lines(*lines, id=[markup, "b", "c"])).write(site.folder / "m.inp")
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((site.folder / "m_map.html").as_uri())
    for layer, key in ("Pipes", "crosses another pipe"), ("Doubts", "no source"), ("Snaps and splits", "snap"):
        page.get_by_role("button", name=layer, exact=True).click()
        assert key in page.locator(".legend").inner_text()
    page.get_by_role("button", name=markup).first.click()
    assert markup in page.locator(".tip").inner_text() and not page.locator("img").count() and not errors
