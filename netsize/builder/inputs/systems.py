"""Coordinate systems. The work is done on a plane: the pipes' own coordinates, scaled to metres at their middle."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from netsize.builder.inputs.headings import unit_of
from netsize.builder.inputs.layers import Layer
from netsize.errors import InputError

_DEGREES = CRS("EPSG:4326")
_EARTH = Geod(ellps="WGS84")
_HOW = 'Name it with --crs, such as --crs EPSG:32633; or for a site grid, --crs "local m" or "local ft".'


@dataclass(frozen=True)
class System:
    crs: CRS | None  # None for a site grid, which has no place on the earth
    unit: float  # in metres; NaN for degrees, and where nobody has said

    @property
    def known(self) -> bool:
        return self.crs is not None or not np.isnan(self.unit)

    @property
    def in_feet(self) -> bool:
        return abs(self.unit - 0.3048) < 1e-3

    @property
    def code(self) -> str | None:
        authority = self.crs and self.crs.to_authority()
        return ":".join(authority) if authority else None

    @property
    def name(self) -> str:
        if self.crs is None:
            return f"a site grid in units of {self.unit:g} m" if self.known else "an unnamed system"
        return self.crs.name + f" ({self.code})" * bool(self.code)


UNKNOWN = System(None, np.nan)


def system_of(crs: Any) -> System:
    if crs is None:
        return UNKNOWN
    if isinstance(crs, str) and (local := re.fullmatch(r"(?i)\s*local\b[\s:]*(.*)", crs)):
        if not (stated := unit_of(local[1], "length")):
            raise InputError(f'"{crs}" needs the unit of the site grid, as in "local m", "local mm" or "local ft".')
        return System(None, stated[1])
    try:
        found = CRS.from_user_input(crs)
    except ProjError:
        raise InputError(f'"{crs}" is not a known coordinate system. {_HOW}') from None
    if re.search("(?i)undefined|unknown", found.name) and not found.is_projected:  # as a GeoPackage says "none"
        return System(found, np.nan) if found.is_geographic and found.name == "unknown" else UNKNOWN
    unit = found.axis_info[0].unit_conversion_factor
    if found.is_geographic or found.is_projected:
        return System(found.to_2d(), np.nan if found.is_geographic else unit)
    return System(None, unit) if found.is_engineering else UNKNOWN


def _converted(xy: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    return np.column_stack(Transformer.from_crs(source, target, always_xy=True).transform(*xy.T.tolist()))


def _on_earth(xy: np.ndarray, crs: CRS) -> bool:
    return bool((abs(_converted(xy, crs, _DEGREES)) <= (360, 90)).all())


class Plane:
    def __init__(self, layers: Sequence[Layer], crs: Any) -> None:
        """The first of the layers that has shapes sets the system. `crs` is that of the layers that name none."""
        self._stated, self._stated_used = system_of(crs), False
        if crs is not None and not self._stated.known:
            raise InputError(f'"{crs}" is not a coordinate system for maps. {_HOW}')
        drawn = [(each, shapely.get_coordinates(each.shapes)) for each in layers if each.shapes is not None]
        drawn = [(layer, xy) for layer, xy in drawn if len(xy)]
        self.placed, self.system, self._scale = bool(drawn), UNKNOWN, np.ones(2)
        self._systems = {layer: self._system_for(layer, xy) for layer, xy in drawn}
        if drawn:
            first, xy = drawn[0]
            self._first, self.system = first.name, self._systems[first]
            self._scale = self._scale_at(np.median(xy, axis=0))

    def _system_for(self, layer: Layer, xy: np.ndarray) -> System:
        if not np.isfinite(xy).all():
            raise InputError(f"{layer.name} has a coordinate that is not a number. Repair its shapes in your GIS.")
        own, corners = system_of(layer.crs), np.array([xy.min(axis=0), xy.max(axis=0)])
        # A GeoJSON file is in degrees unless it says otherwise, and many that are not say nothing.
        if own.known and (own.crs is None or _on_earth(corners, own.crs)):
            return own
        system = self._stated if self._stated.known else own
        self._stated_used = True
        degrees = (abs(corners) <= (180, 90)).all() and 0 < np.ptp(corners, axis=0).max() < 1
        if system.crs and (not _on_earth(corners, system.crs) or (degrees and system.crs.is_projected)):
            raise InputError(
                f"{layer.name}: the point ({xy[0, 0]:.10g}, {xy[0, 1]:.10g}) cannot be in {system.name}. "
                f"Which system is the layer in? {_HOW}"
            )
        return system

    def _scale_at(self, middle: np.ndarray) -> np.ndarray:
        if self.system.crs is None:
            return np.full(2, self.system.unit if self.system.known else 1.0)
        step = 1e-4 if self.system.crs.is_geographic else 10.0
        return self.distances(middle + step * np.array([[1, 0], [0, 0], [0, 1]]), scaled=False) / step

    def require_metres(self, purpose: str) -> None:
        if not self.placed:
            raise InputError(f"The network has no coordinates, which it needs {purpose}. Give each node an x and a y.")
        if not self.system.known:
            raise InputError(f"{self._first} does not name its coordinate system, which is needed {purpose}. {_HOW}")

    def shapes_of(self, layer: Layer) -> np.ndarray:
        """A layer's shapes on the plane; None where it has none."""
        if layer not in self._systems:
            return np.full(len(layer), None)
        system = self._systems[layer]
        if system != self.system:
            self._require_joinable(system, layer.name)

        def place(xy: np.ndarray) -> np.ndarray:
            if system == self.system:
                return self.from_map(xy)
            if system.crs is None or self.system.crs is None:
                return xy * system.unit
            if not np.isfinite(moved := _converted(xy, system.crs, self.system.crs)).all():
                raise InputError(f"{layer.name} lies far outside {self.system.name}. Check the systems of both.")
            return self.from_map(moved)

        return shapely.transform(np.asarray(layer.shapes), place)

    def _require_joinable(self, system: System, name: str) -> None:
        self.require_metres(f"to bring it together with {name}")
        if not system.known:
            raise InputError(f"{name} does not name its coordinate system; the pipes are in {self.system.name}. {_HOW}")
        if (system.crs is None) != (self.system.crs is None):
            raise InputError(
                f"{name} is in {system.name} and {self._first} in {self.system.name}, and a site grid has no place "
                "on the earth. Give both in one system."
            )

    def in_system_of(self, xy: np.ndarray, crs: Any, name: str) -> tuple[np.ndarray, System]:
        """Points of the plane in a raster's system."""
        system = system_of(crs)
        if not system.known:
            system, self._stated_used = self._stated, True
        self._require_joinable(system, name)
        if system.crs is None or self.system.crs is None:
            return xy / system.unit, system
        return _converted(self.to_map(xy), self.system.crs, system.crs), system

    def warnings(self) -> list[str]:
        if self._stated.known and not self._stated_used and self._stated != self.system:
            return [f"--crs was not used: it is for layers that name no system. The model is in {self.system.name}."]
        return []

    def from_map(self, xy: np.ndarray) -> np.ndarray:
        return xy * self._scale

    def to_map(self, xy: np.ndarray) -> np.ndarray:
        """Rounded to about a tenth of a millimetre."""
        return (xy / self._scale).round(int(np.round(np.log10(self._scale.max()))) + (4 if self.system.known else 9))

    def place(self, xy: np.ndarray) -> str:
        """For a message: " at (x, y)" on the user's map."""
        x, y = (xy / self._scale).round(int(np.round(np.log10(self._scale.max()))) + (1 if self.system.known else 6))
        return "" if np.isnan(x) else f" at ({x:.12g}, {y:.12g})"

    def distances(self, xy: np.ndarray, scaled: bool = True) -> np.ndarray:
        """True metres from each point to the next, on the ellipsoid."""
        if self.system.crs is None:
            return np.hypot(*np.diff(xy, axis=0).T)
        longitude, latitude = _converted(xy / self._scale if scaled else xy, self.system.crs, _DEGREES).T
        return np.asarray(_EARTH.line_lengths(longitude, latitude))
