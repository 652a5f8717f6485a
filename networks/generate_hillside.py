"""Make the streets, terrain and houses of a fictitious hillside village, with the slips that real layers have.

python networks/generate_hillside.py [FOLDER]
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from shapely import affinity

CRS, ORIGIN = "EPSG:32633", np.array([500_000.0, 5_100_000.0])
CELL, WIDTH, HEIGHT = 10, 1100, 700  # m


def bent(start, end, bow=0.0):
    """A street that bows to its left by so many metres."""
    start, end, share = np.array(start, float), np.array(end, float), np.linspace(0, 1, 9 if bow else 2)[:, None]
    left = (end - start)[::-1] * (-1, 1) / np.hypot(*(end - start))
    return shapely.LineString(start + share * (end - start) + bow * np.sin(np.pi * share) * left)


def on(street, share, off=(0.0, 0.0)):
    return shapely.get_coordinates(street.interpolate(share, normalized=True))[0] + off


def streets():
    high, low = bent((150, 480), (860, 450), 35), bent((130, 130), (840, 110), -25)
    middle, mill = bent((150, 310), (850, 290), 12), bent(on(high, 0.33), on(low, 0.3), 18)
    return {
        "Spring": bent((20, 640), (150, 480), 20),
        "High": high,
        "Low": low,
        "Middle": middle,
        "West": shapely.LineString([(150, 480), (135, 400), (150, 310), (120, 220), (130, 130)]),
        "East": shapely.LineString([(860.2, 450.2), (875, 370), (850, 290), (865, 200), (840, 110)]),  # a little off
        "Mill": mill,  # crosses Middle
        "Church": bent(on(high, 0.68, (0, -0.3)), on(low, 0.66, (0, -0.3)), -15),  # falls short, then overshoots
        "Orchard": bent(on(high, 0.5), (520, 610), 10),
        "Pond": bent(on(middle, 0.5), on(low, 0.48, (0, 2.4))),  # misses Low
        "Quarry": bent((865, 200), (960, 230), -8),
    }


def houses(lanes, rng):
    rows = []
    for name, street in list(lanes.items())[1:]:
        for along in np.arange(25, street.length - 15, 30):
            here, ahead = (shapely.get_coordinates(street.interpolate(each))[0] for each in (along, along + 1))
            for side in (-1, 1):
                x, y = here + side * rng.uniform(15, 21) * (ahead - here)[::-1] * (-1, 1)
                angle = np.arctan2(*(ahead - here)[::-1])
                outline = affinity.rotate(shapely.box(x - 6, y - 4, x + 6, y + 4), angle, use_radians=True)
                others = [*lanes.values(), *(row[2] for row in rows)]
                if rng.random() < 0.7 and shapely.distance(outline, others).min() > 6:
                    rows.append((f"{name}-{len(rows) + 1}", int(rng.integers(1, 8)), outline))
    return [*rows, ("Hill-Farm", 6, shapely.box(1010, 560, 1030, 572))]  # far from any street


def ground(x, y):
    return (
        196
        + 0.055 * y
        - 0.012 * x
        + 3 * np.sin(x / 140) * np.cos(y / 170)
        + 16 * np.exp(-(x**2 + (y - 660) ** 2) / 2e4)
    )


def write(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for old in ("streets.gpkg", "houses.geojson"):
        (folder / old).unlink(missing_ok=True)
    lanes = streets()

    def placed(shapes):
        return gpd.GeoSeries(shapely.transform(list(shapes), lambda xy: (xy + ORIGIN).round(2)), crs=CRS)

    gpd.GeoDataFrame({"name": list(lanes)}, geometry=placed(lanes.values())).to_file(
        folder / "streets.gpkg", VERSION="1.2"
    )
    names, residents, outlines = zip(*houses(lanes, np.random.default_rng(1)), strict=True)
    homes = gpd.GeoDataFrame({"name": names, "residents": residents}, geometry=placed(outlines))
    homes.to_crs("EPSG:4326").to_file(folder / "houses.geojson", COORDINATE_PRECISION=6)
    x, y = np.meshgrid(np.arange(CELL / 2, WIDTH, CELL), np.arange(HEIGHT - CELL / 2, 0, -CELL))
    place = rasterio.Affine(CELL, 0, ORIGIN[0], 0, -CELL, ORIGIN[1] + HEIGHT)
    profile = {"width": x.shape[1], "height": x.shape[0], "count": 1, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(folder / "terrain.tif", "w", crs=CRS, transform=place, nodata=-9999, **profile) as raster:
        raster.write(ground(x, y).round(1).astype("float32"), 1)
        raster.units = ("m",)


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("hillside"))
