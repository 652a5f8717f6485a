"""Elevations from a raster."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsize.builder.inputs.headings import unit_of
from netsize.builder.inputs.systems import Plane
from netsize.errors import InputError
from netsize.spec.text import similar_file

_TILE = 1024  # cells a side; only tiles with a node are read, so a country's terrain needs no more memory than a town's
_GROUND = (-500.0, 9000.0)  # m; beyond is a no-data value that the file does not declare, such as -9999


class Samples(NamedTuple):
    elevation: np.ndarray  # NaN where there is none
    outside: np.ndarray
    reading: str


def sample(path: Path, xy: np.ndarray, plane: Plane, stated: tuple[str, float] | None) -> Samples:
    """The value of the cell that each point lies in."""
    import rasterio
    from rasterio.errors import RasterioError

    if not path.exists():
        raise InputError(f"{path} does not exist.{similar_file(path)}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a missing place on the map, which is refused below
            with rasterio.open(path) as raster:
                return _sample(raster, path.name, xy, plane, stated)
    except RasterioError as error:
        raise InputError(f"{path} cannot be read as a terrain raster ({error}). Save it as GeoTIFF.") from None


def _sample(raster: Any, name: str, xy: np.ndarray, plane: Plane, stated: tuple[str, float] | None) -> Samples:
    if raster.count > 2 or raster.transform.is_identity:
        problem = f"has {raster.count} bands, as a picture has" if raster.count > 2 else "has no place on the map"
        raise InputError(f"{name} {problem}. Give a terrain model with one band of elevations, such as a GeoTIFF.")
    crs = raster.crs.to_wkt() if raster.crs else None
    spots, system = plane.in_system_of(xy, crs, name)
    unit = stated or unit_of(raster.units[0] or "", "length") or _vertical_unit(crs)
    if not unit and system.in_feet:
        raise InputError(f"{name} is drawn in feet, and does not say what its heights are in. Add --dem-unit ft or m.")
    label, si = unit or ("m (assumed)", 1.0)
    a, b, c, d, e, f = (~raster.transform)[:6]
    x, y = np.nan_to_num(spots, posinf=1e30, neginf=-1e30).T
    place, size = np.column_stack([d * x + e * y + f, a * x + b * y + c]), np.array(raster.shape)
    inside = np.flatnonzero(((place >= 0) & (place <= size)).all(axis=1))
    cells = np.minimum(place[inside].astype(int), size - 1)
    values = np.full(len(xy), np.nan)
    tiles, tile_of = np.unique(cells // _TILE, axis=0, return_inverse=True)
    for at, corner in enumerate(tiles * _TILE):
        window = tuple(zip(corner.tolist(), np.minimum(corner + _TILE, size).tolist(), strict=True))
        here = tile_of.ravel() == at
        found = raster.read(1, window=window, masked=True)[tuple((cells[here] - corner).T)]
        values[inside[here]] = found.astype(float).filled(np.nan)
    values = (values.clip(-1e9, 1e9) * raster.scales[0] + raster.offsets[0]).round(3) * si
    values[(values < _GROUND[0]) | (values > _GROUND[1])] = np.nan
    return Samples(values, ~np.isin(np.arange(len(xy)), inside), f"{name} in {label}")


def _vertical_unit(crs: str | None) -> tuple[str, float] | None:
    from pyproj import CRS

    heights = [axis for axis in (CRS(crs).axis_info if crs else []) if axis.direction == "up"]
    return (heights[0].unit_name, heights[0].unit_conversion_factor) if heights else None
