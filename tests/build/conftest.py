import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from typer.testing import CliRunner

import netsize
from netsize.cli import app


class Site:
    """Layers in metres from a corner on the central meridian of a UTM zone, where a map metre is 1/0.9996 true ones."""

    crs, corner, stretch = "EPSG:32633", np.array([500_000.0, 5_100_000.0]), 1 / 0.9996

    def __init__(self, folder):
        self.folder = folder

    def layer(self, shapes, **columns):
        moved = shapely.transform(np.array(shapes), lambda xy: xy + self.corner)
        return gpd.GeoDataFrame(columns, geometry=moved, crs=self.crs)

    def lines(self, *lines, **columns):
        return self.layer([shapely.LineString(line) for line in lines], **columns)

    def points(self, *points, **columns):
        return self.layer(shapely.points(points), **columns)

    def terrain(self, heights=None, name="terrain.tif", **profile):
        """Cells of 100 m, from -1000 to 1000 both ways."""
        heights = np.full((20, 20), 10.0) if heights is None else heights
        place = rasterio.Affine(100, 0, self.corner[0] - 1000, 0, -100, self.corner[1] + 1000)
        profile = {"crs": self.crs, "transform": place, "dtype": "float32"} | profile
        with rasterio.open(self.folder / name, "w", "GTiff", *heights.shape[::-1], 1, **profile) as raster:
            raster.write(heights.astype(profile["dtype"]), 1)
        return self.folder / name

    def build(self, pipes, **options):
        """On level ground, from a reservoir at the corner."""
        usual = {"source": (*self.corner, 60), "dem": options.get("dem") or self.terrain(name="level.tif")}
        return netsize.build(pipes, **usual | options)

    def by_place(self, model, attribute):
        nodes = (node for _, node in model.junctions())
        return {tuple((node.coordinates - self.corner).round(2)): getattr(node, attribute) for node in nodes}


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def reread(tmp_path):
    """The written file as WNTR's own reader sees it, which shares no code with netsize."""
    import wntr

    def read(built):
        built.write(tmp_path / "built.inp")
        return wntr.network.WaterNetworkModel(str(tmp_path / "built.inp"))

    return read


@pytest.fixture
def simulate(tmp_path):
    import wntr

    return lambda model: wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(tmp_path / "run"))


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
