"""A map layer, a table or a data frame, as one kind of thing: rows with known columns, and perhaps shapes."""

import re
import unicodedata
import warnings
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netsize.builder.inputs.headings import ROLES, Columns, Match, fold, unit_of
from netsize.errors import InputError
from netsize.spec.quantities import display_unit
from netsize.spec.rows import Stored
from netsize.spec.tables import Table, read_table
from netsize.spec.text import did_you_mean, similar_file, some
from netsize.spec.units import Units

_TABLES = (".csv", ".tsv", ".txt", ".tab", ".xlsx", ".xlsm", ".xls")
_LAYER_NAMES = {
    "pipes": ("pipe", "link", "main", "arc"),
    "junctions": ("junction", "node"),
    "reservoirs": ("reservoir", "source"),
    "tanks": ("tank",),
    "customers": ("customer", "house", "building", "connec"),
    "pattern": ("pattern",),
}
_CAD_FIELDS = ("PaperSpace", "SubClasses", "Linetype", "EntityHandle", "Text")
_TOTAL = re.compile(r"(?i)((grand|sub)[ -]?)?(totals?|sum):?")
_NOMINAL = re.compile(r"(?i)^(DN|[Ø⌀])\s*")


class _Features(Table):
    """A layer's text fields, so that their numbers are read as a table's are."""

    def where(self, row: int) -> str:
        return f"{self.path}, feature {self.lines[row]}"


@dataclass(eq=False)
class Layer:
    kind: str  # a key of ROLES
    name: str  # for messages
    path: Path | None
    table: Table  # the columns that hold text
    numeric: dict[str, np.ndarray]  # the others, by heading
    headings: list[str]
    matches: dict[str, Match]
    units: Units
    shapes: np.ndarray | None = None
    crs: Any = None
    warnings: list[str] = field(default_factory=list)
    readings: dict[str, str] = field(default_factory=dict)  # how each role was read
    assumed: list[str] = field(default_factory=list)  # the roles whose unit nobody stated

    def __len__(self) -> int:
        return len(self.table.lines)

    def __contains__(self, role: str) -> bool:
        return role in self.matches

    def where(self, row: int) -> str:
        return self.table.where(row)

    def cite(self, rows: np.ndarray) -> list[str]:
        """Rows as the user's program counts them: "line 5", "feature 12"."""
        return [self.where(row).rpartition(", ")[2] for row in rows.tolist()]

    def require(self, holds: np.ndarray, otherwise: str) -> None:
        self.table.require(holds, otherwise)

    def require_column(self, role: str) -> None:
        if role not in self:
            raise InputError(
                f"{self.name} needs a column for the {role.replace('_', ' ')}. Its headings are: "
                f"{some(self.headings, 12) or 'none'}. Name it with --column {self.kind}.{role}=HEADING."
            )

    def pass_over(self, role: str) -> None:
        self.matches.pop(role, None)
        self.readings.pop(role, None)
        self.assumed[:] = [each for each in self.assumed if each != role]

    def unused(self) -> list[str]:
        used = {self.matches[role].heading for role in self.readings}
        return [heading for heading in self.headings if heading and heading not in used]

    def text(self, role: str) -> np.ndarray:
        """Empty where the cell is blank, or the column absent."""
        if role not in self:
            return np.full(len(self), "", dtype=object)
        heading = self.matches[role].heading
        self.readings[role] = f'"{heading}"'
        if heading in self.numeric:
            return np.array([_number_text(value) for value in self.numeric[heading].tolist()], dtype=object)
        column = self.table.header.index(heading)
        return np.array([unicodedata.normalize("NFC", str(row[column])) for row in self.table.rows], dtype=object)

    def numbers(self, role: str, required: bool = False, bare: tuple[str, float] | None = None) -> np.ndarray:
        """In SI, with NaN for a blank. A heading without a unit is in `bare`, or else in the model's units."""
        if required:
            self.require_column(role)
        if role not in self:
            return np.full(len(self), np.nan)
        match, kind = self.matches[role], ROLES[self.kind][role].kind
        label, si = match.unit or bare or (("", 1.0) if kind == "number" else model_unit(kind, self.units))
        assumed = bool(label) and not match.unit
        self.readings[role] = f'"{match.heading}"' + f" in {label}" * bool(label) + " (assumed)" * assumed
        self.assumed += [role] * assumed
        if match.heading in self.numeric:
            values = self.numeric[match.heading].astype(float)
            self.require(~np.isinf(values), f'"{match.heading}" is not a finite number. Correct it')
        else:
            values = self._parsed(role, label)
        if required:
            self.require(~np.isnan(values), f'"{match.heading}" is empty. Fill it in, or delete the row')
        return values * si

    def _parsed(self, role: str, label: str) -> np.ndarray:
        """The table's reader settles 1,234 by the other columns of numbers, which it knows by an underscore."""
        names = {each: f"{each}_{label if each == role and label else 'value'}" for each in self.matches}
        columns = {
            names[each]: self.table.header.index(match.heading)
            for each, match in self.matches.items()
            if ROLES[self.kind][each].kind != "text" and match.heading not in self.numeric
        }
        if role == "diameter" and label == "mm":
            at = columns[names[role]]
            for row in self.table.rows:
                row[at] = row[at] if isinstance(row[at], Stored) else _NOMINAL.sub("", row[at])
        try:
            return replace(self.table, columns=columns).numbers({names[role]: 1.0}, required=False)
        except InputError as error:
            raise InputError(str(error).replace(f": {names[role]} ", f": {self.matches[role].heading} ", 1)) from None


def model_unit(kind: str, units: Units) -> tuple[str, float]:
    """Flows by their exact factors, not EPANET's rounded ones, so that a column's figures are written unchanged."""
    label, si = display_unit(kind, units)
    return unit_of(label, kind) or (label, si)


def _number_text(value: float) -> str:
    return "" if value != value else str(value) if isinstance(value, int) else f"{value:.15g}"


def read_layer(source: Any, kind: str, columns: Columns, units: Units) -> Layer:
    """`source` is a data frame, or a path that may end in `:NAME` for one layer or sheet of the file."""
    if isinstance(source, pd.DataFrame):
        layer = _from_frame(source, kind, f"the {kind} frame", None, columns, units)
    elif not isinstance(source, str | PathLike):
        raise InputError(f"The {kind} must be a file's path or a data frame, not a {type(source).__name__}.")
    else:
        path, part = _split(source)
        read = _from_table if path.suffix.lower() in _TABLES else _from_map
        layer = read(path, part, kind, columns, units)
    if layer.shapes is None:
        layer.shapes = _shapes_in_columns(layer)
    return layer


def _split(source: str | PathLike[str]) -> tuple[Path, str]:
    path = Path(source)
    if path.exists():
        return path, ""
    file, _, part = str(source).rpartition(":")
    if len(file) > 1 and Path(file).exists():  # one letter is a drive
        return Path(file), part
    raise InputError(f"{path} does not exist.{similar_file(path)}")


def _chosen(names: list[str], part: str, kind: str, path: Path) -> str | None:
    """The layer or sheet that was asked for, or else the only one that is named for this kind."""
    if part:
        if found := [name for name in names if name.casefold() == part.casefold()]:
            return found[0]
        raise InputError(f'{path} has no "{part}".{did_you_mean(part, names)} It holds: {some(names, 12)}.')
    found = [name for name in names if any(word in fold(name) for word in _LAYER_NAMES[kind])]
    return found[0] if len(found) == 1 else None


def _from_table(path: Path, part: str, kind: str, columns: Columns, units: Units) -> Layer:
    sheet = None

    def choose(names: list[str]) -> str | None:
        nonlocal sheet
        return (sheet := _chosen(names, part, kind, path))

    usual = [role for role in ROLES[kind] if role not in ("per", "wkt")]
    table = read_table(path, usual, lambda heading: heading if columns.recognises(kind, heading) else None, choose)
    name = f"{path.name}:{sheet}" if sheet else path.name
    table = replace(table, path=path.with_name(name)) if sheet and ":" not in sheet else table
    table.require([not _TOTAL.fullmatch(row[0]) for row in table.rows], "this row is a total. Delete it")
    layer = Layer(kind, name, path, table, {}, table.header, columns.match(kind, table.header, name), units)
    if table.encoding_guessed:
        layer.warnings.append(f"{name} is not UTF-8, so its letters were read by a code page. Check its ids.")
    return layer


def _from_map(path: Path, part: str, kind: str, columns: Columns, units: Units) -> Layer:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    cad = path.suffix.lower() == ".dxf"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about heights and measures, which are not used
            listed = dict(pyogrio.list_layers(path).tolist())
            chosen = None if cad else _map_layer(listed, part, kind, path)
            frame = pyogrio.read_dataframe(path, layer=chosen, force_2d=True)
    except (DataSourceError, DataLayerError, UnicodeError, shapely.errors.GEOSException) as error:
        raise InputError(
            f"{path} cannot be read as a map layer ({str(error).partition(';')[0]}). Save it as GeoPackage, "
            "shapefile, GeoJSON or DXF; or a table as .csv or .xlsx."
        ) from None
    name = f"{path.name}:{chosen}" if len(listed) > 1 else path.name
    if not cad or frame.empty:
        return _from_frame(frame, kind, name, path, columns, units)
    frame = _cad_layers(frame, part, kind, path)
    layer = _from_frame(frame, kind, name, path, columns, units)
    if len(drawn := sorted(set(frame["Layer"]))) > 1 and not part:
        layer.warnings.append(
            f'All these CAD layers were taken as {kind}: {some(drawn, 8)}. To choose, write "{name}:{drawn[0]}".'
        )
    if kind == "pipes" and "material" not in layer:
        layer.matches["material"] = Match("Layer", None)
    return layer


def _map_layer(listed: dict[str, str | None], part: str, kind: str, path: Path) -> str:
    wanted = {"pipes": "Line|Curve", "customers": "Point|Polygon"}.get(kind, "Point") + "|Unknown|Geometry"
    fitting = [name for name, shape in listed.items() if re.search(wanted, shape or "")] or list(listed)
    chosen = _chosen(list(listed) if part else fitting, part, kind, path)
    if not chosen and len(fitting) != 1:
        raise InputError(
            f'{path} holds these layers: {some(fitting, 12) or "none"}. Name that of the {kind}, as "{path}:NAME".'
        )
    return chosen or fitting[0]


def _cad_layers(frame: Any, part: str, kind: str, path: Path) -> Any:
    """A drawing's entities of the right shape, in model space and on the CAD layers asked for."""
    shapes = frame.geometry.to_numpy()
    line = shapely.get_dimensions(shapes) == 1
    fits = line if kind == "pipes" else ~line | (shapely.is_closed(shapes) & (kind == "customers"))
    if "PaperSpace" in frame:
        fits &= (frame["PaperSpace"] != 1).to_numpy()
    if "Text" in frame and kind != "pipes":
        fits &= (frame["Text"].isna() | (shapely.get_dimensions(shapes) > 0)).to_numpy()  # a label is not a point
    frame, chosen = frame[fits], []
    names = sorted(set(frame["Layer"]))
    for pattern in filter(None, map(str.strip, part.split(","))):
        found = [name for name in names if fnmatchcase(name.casefold(), pattern.casefold())]
        chosen += found or [str(_chosen(names, pattern, kind, path))]
    return (frame[frame["Layer"].isin(chosen)] if chosen else frame).drop(columns=list(_CAD_FIELDS), errors="ignore")


def _from_frame(frame: Any, kind: str, name: str, path: Path | None, columns: Columns, units: Units) -> Layer:
    if not len(frame):
        raise InputError(f"{name} holds no {kind}. Check that it is the right layer.")
    shapes, crs = None, None
    if shape_column := getattr(frame, "active_geometry_name", None):
        shapes, crs = frame.geometry.to_numpy(), frame.crs
        frame = pd.DataFrame(frame.drop(columns=shape_column))
    if frame.index.name and frame.index.name not in frame:
        frame = frame.reset_index()
    headings = [str(heading) for heading in frame]
    matches = columns.match(kind, headings, name, drawn=shapes is not None)
    numeric, texts = {}, {}
    for heading in {match.heading for match in matches.values()} | ({"Layer"} & set(headings)):
        values = frame.iloc[:, headings.index(heading)].infer_objects()
        if pd.api.types.is_integer_dtype(values) and not values.hasnans:
            numeric[heading] = values.to_numpy(dtype=np.int64)
        elif pd.api.types.is_numeric_dtype(values):
            numeric[heading] = values.to_numpy(dtype=float, na_value=np.nan)
        else:
            texts[heading] = [str(value).strip() for value in values.astype(object).where(values.notna(), "")]
    rows = [list(row) for row in zip(*texts.values(), strict=True)]
    table = _Features(Path(name), list(texts), {}, rows, list(range(1, len(frame) + 1)), ",", False)
    return Layer(kind, name, path, table, numeric, headings, matches, units, shapes, crs)


def _shapes_in_columns(layer: Layer) -> np.ndarray | None:
    if "wkt" in layer:
        texts = layer.text("wkt")
        shapes = shapely.from_wkt(np.where(texts == "", np.array(None), texts), on_invalid="ignore")
        layer.require((texts == "") | ~shapely.is_missing(shapes), "the shape is not well-known text (WKT). Correct it")
        return shapes
    if "x" not in layer and "y" not in layer:
        return None
    layer.require_column("x")
    layer.require_column("y")
    x, y = layer.numbers("x"), layer.numbers("y")
    layer.require(np.isnan(x) == np.isnan(y), "one of the two coordinates is empty. Fill it in")
    return np.where(np.isnan(x), np.array(None), shapely.points(np.nan_to_num(x), np.nan_to_num(y)))
