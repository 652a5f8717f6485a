import json
from datetime import timedelta

import geopandas
import matplotlib
import openpyxl
import pandas as pd
import pytest
import wntr
from support.models import INPUTS

import netsize
from netsize.report.formats.maps.gis import SHORT_NAMES


def read_csv(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize("name", ["pipes", "nodes"])
def test_layers_have_the_tables_columns_and_exact_ids(exported, sized, name):
    table = sized.tables[name]
    layers = [
        geopandas.read_file(exported / "network.gpkg", layer=name),
        geopandas.read_file(exported / f"{name}.geojson"),
        geopandas.read_file(exported / f"{name}.shp").rename(columns={b: a for a, b in SHORT_NAMES.items()}),
    ]
    assert [layer.crs.to_epsg() for layer in layers] == [32633, 4326, 32633]
    for layer in layers:
        assert list(layer) == [*read_csv(exported / f"{name}.csv"), "geometry"]
        assert layer.iloc[:, 0].tolist() == table.iloc[:, 0].tolist()
        assert layer["max_pressure_m"].tolist() == pytest.approx(table["max_pressure_m"].tolist())


@pytest.mark.filterwarnings("ignore:Changing the headloss formula")  # WNTR, on reading a D-W file
def test_tanks_sources_pumps_and_valves_are_layers_as_wntr_reads_them(village, simulate, tmp_path):
    town = village.with_name("town.inp")
    netsize.check(town).write(out := tmp_path / "out", export="gpkg,geojson,shp", crs="EPSG:32633")
    model, run = wntr.network.WaterNetworkModel(str(town)), simulate(town)
    layers = {}
    for name, ids in {"tanks": ["TANK"], "sources": ["WORKS"], "pumps": ["PUMP"], "valves": ["PRV"]}.items():
        layer = geopandas.read_file(out / "network.gpkg", layer=name)
        for other in (geopandas.read_file(out / f"{name}.{ending}") for ending in ("shp", "geojson")):
            assert (other.iloc[:, 0].tolist(), other.shape) == (ids, layer.shape)
        layers[name] = layer.iloc[0]
    tank, source, pump, valve = layers.values()
    for row, node in ((tank, model.get_node("TANK")), (source, model.get_node("WORKS"))):
        assert row.geometry.coords[0] == tuple(node.coordinates)
    for row, link in ((pump, model.get_link("PUMP")), (valve, model.get_link("PRV"))):
        assert list(row.geometry.coords) == [link.start_node.coordinates, *link.vertices, link.end_node.coordinates]
        assert (row.from_node, row.to_node) == (link.start_node_name, link.end_node_name)
        assert row.max_base_flow_lps == pytest.approx(1e3 * run.link["flowrate"][link.name].max(), rel=0.01)
    assert (valve["type"], valve.diameter_mm) == ("PRV", pytest.approx(1e3 * model.get_link("PRV").diameter))
    assert source.head_m == pytest.approx(model.get_node("WORKS").base_head)
    assert tank.elevation_m + tank.end_level_m == pytest.approx(run.node["head"]["TANK"].iloc[-1], abs=0.01)


def test_a_steady_tank_has_its_level_and_what_a_model_lacks_has_no_layer(village):
    assert list(netsize.check(village).to_gis()) == ["pipes", "nodes", "sources"]
    tank = netsize.check(INPUTS / "tank_source.inp").to_gis()["tanks"].loc["R1"]
    given = wntr.network.WaterNetworkModel(str(INPUTS / "tank_source.inp")).get_node("R1")
    assert (tank.elevation_m, tank.lowest_level_m) == pytest.approx((given.elevation, given.init_level))


def test_a_legend_names_sizes_as_the_catalog_does_and_a_kept_pipe_by_its_bore(village):
    matplotlib.use("agg")
    result = netsize.size(village, {"pipes": {"keep": ["P1"]}}, catalog="pe100-sdr11", slope=0.005)
    legend = result.plot().get_legend()
    matplotlib.pyplot.close("all")
    assert legend.get_title().get_text() == "Size"
    names = [name for text in legend.get_texts() for name in text.get_text().split(", ")]
    assert names == [*result.tables["quantities"]["size"], "250 mm bore"]


def test_every_column_fits_a_shapefile(awkward, sized):
    for layer in [*netsize.check(awkward, against=awkward).to_gis().values(), *sized.to_gis().values()]:
        names = [SHORT_NAMES.get(name, name) for name in layer]
        assert max(map(len, names)) <= 10
        assert len(set(names)) == len(names)


def test_geometry_has_vertices_and_no_guessed_crs(sized, exported):
    pipes = sized.to_gis()["pipes"]
    assert pipes.crs is None
    bends = [(500400, 5000000), (500500, 4999950), (500600, 4999950), (500700, 5000000)]
    assert list(pipes.geometry["#N/A"].coords) == bends
    first = json.loads((exported / "nodes.geojson").read_bytes())["features"][0]
    assert first["geometry"]["coordinates"] == pytest.approx([15, 45.1535], abs=1e-4)  # zone 33's meridian


def test_an_element_without_coordinates_keeps_its_row(variant, tmp_path):
    result = netsize.check(variant(("<i>N</i>   500900  5000400\n", "")))
    result.write(tmp_path / "out", export=["gpkg", "shp"])
    pipes = geopandas.read_file(tmp_path / "out" / "network.gpkg", layer="pipes")
    assert pipes["pipe"][pipes.geometry.isna()].tolist() == ["<img/src=x>"]
    assert pipes.crs is None


def test_workbook_holds_ids_as_text_and_no_formula(exported, sized):
    book = openpyxl.load_workbook(exported / "report.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["Pipes"]["A"][1:]] == [
        (name, "s") for name in sized.pipes["pipe"]
    ]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type in "fe"]
    assert book["Summary"]["A1"].value == "awkward.inp: every criterion is met"


def test_workbook_is_in_the_models_units(tmp_path):
    result = netsize.check("Net1", against="Net3")
    result.write(tmp_path, export="xlsx")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    pipe, node = (dict(zip(*list(book[name].values)[:2], strict=True)) for name in ("Pipes", "Nodes"))
    assert (pipe["Diameter (in)"], pipe["Length (ft)"]) == pytest.approx((18, 10530))  # as in the file
    assert node["Lowest pressure (psi)"] == pytest.approx(result.nodes["min_pressure_m"]["10"] * 1.42233, rel=1e-4)
    assert node["Lowest at (h:mm)"] == timedelta(seconds=int(result.nodes["min_pressure_time_s"]["10"]))
    assert ("pipe", "111", "length", 2000, 5280, 3280, "ft") in [
        tuple(round(value) if isinstance(value, float) else value for value in row) for row in book["Changes"].values
    ]


def test_csv_disarms_formulas_and_keeps_other_ids_exact(exported):
    ids = ["</script>", "'=1+2", "007", "水管", "-5", "#N/A", "<img/src=x>", "1e3"]
    assert read_csv(exported / "pipes.csv")["pipe"].tolist() == ids


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--export", "xslx"], 'Did you mean "xlsx"'),
        (["--export", "gpkg", "--crs", "EPSG:0"], "not a known CRS"),
        (["--export", "gpkg", "--crs", "EPSG:5703"], "not a known CRS"),
        (["--export", "shp", "--crs", "4326"], "cannot be in WGS 84"),
        (["--crs", "EPSG:32633"], "Add --export"),
    ],
)
def test_bad_exports_are_refused_before_sizing(command, awkward, tmp_path, options, words):
    with pytest.raises(netsize.InputError, match=words):
        command("size", awkward, "--catalog", "one that sizing would refuse", *options)
    assert not list(tmp_path.iterdir())


def test_layers_need_coordinates_and_say_when_they_lack_a_crs(command, awkward, unplaced):
    with pytest.raises(netsize.InputError, match="no .COORDINATES."):
        command("check", unplaced, "--export", "gpkg")
    assert "have no CRS" in command("check", awkward, "--export", "geojson").output


def test_plot_and_notebook(sized):
    matplotlib.use("agg")
    axes = sized.plot("size", before=True)
    axes.figure.canvas.draw()
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["100", "125", "150", "200"]
    assert len(axes.collections[0].get_segments()) == len(sized.pipes)
    assert len(sized.plot("pressure").collections[1].get_offsets()) == len(sized.nodes)
    with pytest.raises(netsize.InputError, match="velocity"):
        sized.plot("speed")
    matplotlib.pyplot.close("all")
    shown = sized._repr_html_()
    assert f"{sized.cost:,.0f}" in shown
    assert "&lt;i&gt;N&lt;/i&gt;" in shown
    assert "<script" not in shown


def test_the_manual_names_every_column_and_key(awkward, village, sized):
    manual = (village.parents[1] / "docs" / "outputs.md").read_text(encoding="utf-8")
    checked = netsize.check(awkward, {"outage": {"pipes": ["#N/A"]}}, against=village)
    names = {*SHORT_NAMES.values(), *netsize.sweep(village, pressures=[20], slope=0.005).table}
    for result in (sized, checked):
        names |= {*result.summary, *result.summary["after"], *result.violations}
        names |= {name for file, table in result.tables.items() for name in (f"{file}.csv", *table)}
    assert [name for name in names if f"`{name}`" not in manual] == []
