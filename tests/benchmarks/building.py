"""Build a made-up city, and print the whole command's time and memory as a Markdown table.

    python tests/benchmarks/building.py [--lines 100000] [--customers 300000]

The streets are a bent grid. A tenth of their ends are off by up to 0.2 m, and one line in twenty is a lane that ends on
the middle of a street. The customers are building outlines in degrees, and the elevations come from a raster.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CRS, WEST, SOUTH, BLOCK, CELL = "EPSG:32633", 480_000, 5_100_000, 100, 10


def make_city(folder, line_count, customer_count):
    import geopandas as gpd
    import numpy as np
    import rasterio
    import shapely

    rng, side = np.random.default_rng(0), int((0.95 * line_count / 2) ** 0.5) + 1
    corners = np.stack(np.meshgrid(np.arange(side), np.arange(side)), axis=2) * BLOCK + (WEST, SOUTH)
    corners = corners + rng.uniform(-15, 15, corners.shape)
    starts = np.vstack([corners[:, :-1].reshape(-1, 2), corners[:-1].reshape(-1, 2)])
    ends = np.vstack([corners[:, 1:].reshape(-1, 2), corners[1:].reshape(-1, 2)])
    points = starts[:, None] + np.linspace(0, 1, 5)[:, None] * (ends - starts)[:, None]
    points[:, 1:-1] += rng.uniform(-3, 3, (len(points), 3, 2))
    points[:, [0, -1]] += rng.uniform(-0.14, 0.14, (len(points), 2, 2)) * (rng.random((len(points), 2, 1)) < 0.1)
    feet = points[rng.choice(len(points) // 2, max(line_count - len(points), 0), replace=False), 2]
    lines = np.append(shapely.linestrings(points), shapely.linestrings(np.stack([feet, feet + (0, 35)], axis=1)))
    gpd.GeoDataFrame(geometry=lines, crs=CRS).to_file(folder / "streets.gpkg")
    x, y = (rng.uniform(0, BLOCK * (side - 1), (customer_count, 2)) + (WEST, SOUTH)).T
    people = {"people": rng.integers(1, 6, customer_count)}
    houses = gpd.GeoDataFrame(people, geometry=shapely.box(x - 5, y - 4, x + 5, y + 4), crs=CRS)
    houses.to_crs("EPSG:4326").to_file(folder / "houses.gpkg")
    cells = (side + 2) * BLOCK // CELL
    place = rasterio.Affine(CELL, 0, WEST - BLOCK, 0, -CELL, SOUTH - BLOCK + cells * CELL)
    wave = np.sin(np.arange(cells, dtype="float32") / 200)
    with rasterio.open(folder / "terrain.tif", "w", "GTiff", cells, cells, 1, CRS, place, "float32") as raster:
        raster.write(50 + 20 * np.outer(wave, wave), 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--lines", type=int, default=100_000)
    parser.add_argument("--customers", type=int, default=300_000)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, as a child's peak memory starts from its parent's.
        maker = multiprocessing.Process(target=make_city, args=(Path(folder), options.lines, options.customers))
        maker.start()
        maker.join()
        words = ["--pipes", "streets.gpkg", "--customers", "houses.gpkg", "--dem", "terrain.tif", "-o", "city.inp"]
        words += ["--demand", "150 L/d", "--per", "people", "--source", f"{WEST},{SOUTH},120", "--join-crossings"]
        start, cpu, memory = time.perf_counter(), float("nan"), float("nan")
        command = [sys.executable, "-m", "netsize", "build", *words, "--json"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
            summary = json.loads(process.stdout.read())
            if hasattr(os, "wait4"):
                used = os.wait4(process.pid, 0)[2]
                cpu, memory = (
                    used.ru_utime + used.ru_stime,
                    used.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10),
                )
        seconds = time.perf_counter() - start
    counts = options.lines, summary["customers"], summary["pipes"], summary["notes"]["snap"], summary["notes"]["split"]
    print("| Lines | Customers | Pipes | Snaps | Splits | CPU seconds | Seconds | MB |\n" + "|---" * 8 + "|")
    print(f"| {' | '.join(f'{value:,.0f}' for value in (*counts, cpu, seconds, memory))} |")


if __name__ == "__main__":
    main()
