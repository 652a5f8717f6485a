"""Make a model from map layers and tables."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from netsize.builder.assemble import assemble
from netsize.builder.inputs import options as read
from netsize.builder.inputs.headings import Columns
from netsize.builder.inputs.layers import Layer, read_layer
from netsize.builder.inputs.systems import Plane
from netsize.builder.outputs.account import notes_table, summarise, summary_lines
from netsize.builder.outputs.files import write_files
from netsize.builder.scheme import Scheme
from netsize.errors import InputError
from netsize.model.file import parse_model
from netsize.report.formats.folder import plain

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
Quantity = str | float | None


class Build:
    """A model that was made from layers or tables."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self._scheme, self.summary))

    @cached_property
    def summary(self) -> dict[str, Any]:
        return plain(summarise(self._scheme, self.notes))

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    @cached_property
    def notes(self) -> pd.DataFrame:
        """A row for each snap, split and doubt, with its place."""
        return notes_table(self._scheme)

    @cached_property
    def model(self) -> "WaterNetworkModel":
        return parse_model(self._scheme.model, "built.inp").to_wntr()

    def write(self, path: str | PathLike[str]) -> None:
        """Write the .inp file, and beside it the map page and the notes; all or none."""
        write_files(self._scheme, self.summary, self.notes, Path(path))


def build(
    pipes: Source,
    *,
    junctions: Source | None = None,
    reservoirs: Source | None = None,
    tanks: Source | None = None,
    source: str | Sequence[Any] | None = None,
    hydrant_test: str | Sequence[Any] | None = None,
    dem: str | PathLike[str] | None = None,
    dem_unit: str | None = None,
    customers: Source | None = None,
    demand: Quantity = None,
    per: str | None = None,
    peak_factor: float | str = 1.0,
    pattern: Source | Sequence[float] | None = None,
    snap: Quantity = None,
    join_crossings: bool = False,
    reach: Quantity = None,
    leave_out: bool = False,
    crs: Any = None,
    column: Mapping[str, str] | None = None,
    units: str | None = None,
    headloss: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Build:
    """Make an EPANET model from layers, tables or data frames. They are not changed, and nothing is written.

    `source` is (x, y, head) or (node, head), and `hydrant_test` the same with (static, residual, flow) for the head;
    either may be a list of such. Bare numbers are SI, but x and y are in the system of the pipes.
    """
    say, model_units = progress or (lambda _: None), read.parse_units(units)
    options = read.Options(
        units=model_units,
        units_stated=units is not None,
        headloss=read.parse_headloss(headloss),
        snap=read.quantity(0.5 if snap is None else snap, "length", model_units, "--snap"),
        snap_stated=snap is not None,
        reach=read.quantity(100.0 if reach is None else reach, "length", model_units, "--reach"),
        join_crossings=join_crossings,
        leave_out=leave_out,
        demand=None if demand is None else read.quantity(demand, "flow", model_units, "--demand"),
        peak_factor=read.parse_factor(peak_factor),
        supplies=read.parse_supplies(source, hydrant_test, model_units),
        dem_unit=read.parse_dem_unit(dem_unit),
    )
    columns = Columns({**(column or {}), **({"per": per} if per else {})})
    if columns.asks("per") and demand is None:
        raise InputError('--per needs the demand of one unit, as with --demand "150 L/d".')
    if demand is not None and customers is None and junctions is None:
        raise InputError("--demand is for each customer or junction. Give them with --customers or --junctions.")
    if dem_unit and dem is None:
        raise InputError("--dem-unit is for a terrain model. Give it with --dem.")
    given = {"pipes": pipes, "junctions": junctions, "reservoirs": reservoirs, "tanks": tanks, "customers": customers}
    layers: dict[str, Layer] = {}
    for kind, each in given.items():
        if each is not None or kind == "pipes":
            say(f"Reading the {kind}")
            layers[kind] = read_layer(each, kind, columns, model_units)
    factors, pattern_table = read.read_pattern(pattern, columns, model_units)
    if pattern_table:
        layers["pattern"] = pattern_table
    columns.require_all_found()
    if columns.asks("per") and customers is not None and "per" not in layers["customers"]:
        layers["customers"].require_column("per")
    plane = Plane(list(layers.values()), crs)
    return Build(assemble(layers, None if dem is None else Path(dem), factors, plane, options, say))
