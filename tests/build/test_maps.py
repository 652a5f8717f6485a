"""Coordinate systems, file formats and terrain."""

import numpy as np
import pytest
import rasterio
import shapely

import netsize
from netsize import InputError

BENT = [(0, 0), (300, 0), (300, 400)]
FEET = "+proj=utm +zone=33 +datum=WGS84 +units=us-ft"


@pytest.mark.parametrize(
    ("crs", "suffix"), [("EPSG:4326", "geojson"), ("EPSG:3857", "shp"), (FEET, "gpkg"), ("EPSG:3035", "gpkg")]
)
def test_lengths_are_true_and_coordinates_stay_whatever_the_system(site, reread, crs, suffix):
    streets, path = site.lines(BENT).to_crs(crs), site.folder / f"streets.{suffix}"
    streets.to_file(path)
    source, houses = site.points((0, 0), head_m=[60]).to_crs("EPSG:32634"), site.points((310, 390))
    pipe = reread(site.build(path, source=None, reservoirs=source, customers=houses, demand="1 L/s")).get_link("P1")
    assert pipe.length == pytest.approx(700 * site.stretch, abs=0.01)
    drawn = [pipe.start_node.coordinates, *pipe.vertices, pipe.end_node.coordinates]
    assert np.array(drawn) == pytest.approx(streets.get_coordinates().to_numpy(), rel=1e-9)
    assert (pipe.end_node.elevation, pipe.end_node.base_demand) == pytest.approx((10, 1e-3))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "dxf"])
def test_a_missing_system_is_asked_for(site, suffix):
    site.lines(BENT).set_crs(None, allow_override=True).to_file(path := site.folder / f"streets.{suffix}")
    with pytest.raises(InputError, match="--crs"):
        site.build(path)
    assert site.build(path, crs=site.crs).summary["length_m"] == pytest.approx(700 * site.stretch)


def test_no_layer_borrows_the_system_of_another_and_an_impossible_one_is_refused(site):
    bare = site.points((9, 9)).set_crs(None, allow_override=True)
    with pytest.raises(InputError, match="customers frame does not name its coordinate system"):
        site.build(site.lines(BENT), customers=bare, demand="1 L/s")
    with pytest.raises(InputError, match="terrain.tif does not name"):
        site.build(site.lines(BENT), dem=site.terrain(crs=None))
    with pytest.raises(InputError, match="cannot be in"):
        site.build(site.lines(BENT).to_crs(4326).set_crs(None, allow_override=True), crs=site.crs)


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_a_drawing_on_a_site_grid_in_feet_by_its_cad_layer(site, reread):
    drawing = site.lines(BENT, [(0, 0), (-90, 0)], Layer=["PE110", "KERB"]).set_crs(None, allow_override=True)
    drawing.to_file(site.folder / "plan.dxf")
    options = {"crs": "local ft", "dem": site.terrain(crs=None), "source": "500000,5100000,200"}
    with pytest.raises(InputError, match="--units GPM"):
        site.build(site.folder / "plan.dxf", **options)
    with pytest.raises(InputError, match="--dem-unit"):
        site.build(site.folder / "plan.dxf", **options, units="GPM")
    options |= {"units": "GPM", "dem_unit": "ft"}
    assert "KERB, PE110" in "".join(site.build(site.folder / "plan.dxf", **options).warnings)
    ((_, pipe),) = reread(site.build(f"{site.folder / 'plan.dxf'}:pe*", **options)).pipes()
    values = pipe.length, pipe.start_node.base_head, pipe.end_node.elevation
    assert values == pytest.approx(0.3048 * np.array([700, 200, 10])) and pipe.tag == "PE110"


def test_one_file_may_hold_every_layer(site):
    path = site.folder / "scheme.gpkg"
    site.lines(BENT).to_file(path, layer="new")
    site.points((300, 400), demand=[2]).to_file(path, layer="Nodes")
    site.points((0, 0), head=[60]).to_file(path, layer="Reservoirs")
    assert site.build(path, junctions=path, reservoirs=path, source=None).summary["demand_lps"] == 2
    site.lines(BENT).to_file(path, layer="old")
    with pytest.raises(InputError, match="new, old"):
        site.build(path)
    assert site.build(f"{path}:old").summary["pipes"] == 1


def test_a_length_column_counts_only_with_a_unit(site):
    assert site.build(site.lines(BENT, length_ft=[3000])).summary["length_m"] == pytest.approx(914.4)
    built = site.build(site.lines(BENT, length=[3000], Shape_Length=[0.01]))
    assert built.summary["length_m"] == pytest.approx(700 * site.stretch) and "drawing was used" in built.warnings[0]


def test_each_junction_gets_its_own_cell(site, reread, monkeypatch):
    monkeypatch.setattr("netsize.builder.terrain._TILE", 7)
    places = [(0, 0), *np.random.default_rng(0).integers(-9, 9, (12, 2)) * 100 + 50]
    dem = site.terrain(np.arange(400).reshape(20, 20), dtype="int16")
    with rasterio.open(dem, "r+") as raster:
        raster.scales, raster.offsets, raster.units = (0.1,), (5,), ("ft",)
    built = site.build(site.lines(*zip(places[:-1], places[1:], strict=True)), dem=dem)
    found = site.by_place(reread(built), "elevation")
    cells = {(x, y): 20 * ((1000 - y) // 100) + (x + 1000) // 100 for x, y in found}
    assert found == pytest.approx({place: 0.3048 * (5 + 0.1 * cell) for place, cell in cells.items()})


@pytest.mark.parametrize(("value", "declared"), [(0, 0), (-9999, None), (np.nan, None), (-3.4e38, None)])
def test_a_junction_off_the_terrain_or_on_no_data_is_refused_by_name(site, value, declared):
    heights = np.full((20, 20), 10.0)
    heights[9, 13] = value
    streets, named = site.lines([(0, 0), (350, 50)], [(0, 0), (1200, 0)]), site.points((350, 50), id=["hole"])
    with pytest.raises(InputError, match=r"outside terrain.tif: J1 at \(501200, .*without data in terrain.tif: hole"):
        site.build(streets, junctions=named, dem=site.terrain(heights, nodata=declared))
    with pytest.raises(InputError, match="no elevation: hole"):
        netsize.build(streets, junctions=named, source=(*site.corner, 60))


@pytest.mark.parametrize("option", ["pipes", "dem", "customers"])
def test_a_damaged_or_missing_file_is_refused(site, option):
    (site.folder / "bad.gpkg").write_bytes(b"not a layer")
    given = {"pipes": site.lines(BENT), "customers": site.layer([shapely.Point(1, 1)]), "demand": 1e-3}
    for name, problem in ("bad.gpkg", "cannot be read"), ("bed.gpkg", 'does not exist. Did you mean "bad.gpkg"'):
        with pytest.raises(InputError, match=problem):
            site.build(**given | {option: site.folder / name})
