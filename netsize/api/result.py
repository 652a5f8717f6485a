"""What `size` and `check` return."""

from collections.abc import Iterable
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from netsize.report.design.findings import Findings
from netsize.report.design.page.hydraulics import figures
from netsize.report.design.page.sections import design_page, opening
from netsize.report.design.text import summary_lines
from netsize.report.formats.exports import parse_exports
from netsize.report.formats.folder import plain, staged, write_csv, write_json
from netsize.report.formats.page.document import notebook_html, write_page

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes
    from wntr.network import WaterNetworkModel


class Result:
    """A sized or checked model. The tables are in SI, with the unit in each column's name."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings

    def __repr__(self) -> str:
        return "\n".join(summary_lines(self._findings))

    def _repr_html_(self) -> str:
        return notebook_html(opening(self._findings), figures(self._findings))

    @property
    def met(self) -> bool:
        """Whether every criterion holds."""
        return self._findings.summary["met"]

    @property
    def cost(self) -> float:
        return self._findings.summary["cost"]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return plain(self._findings.summary)

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    @property
    def pipes(self) -> pd.DataFrame:
        return self.tables["pipes"]

    @property
    def nodes(self) -> pd.DataFrame:
        return self.tables["nodes"]

    @property
    def violations(self) -> pd.DataFrame:
        return self._findings.violations

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its CSV file."""
        return self._findings.tables

    @cached_property
    def model(self) -> "WaterNetworkModel":
        """The sized or checked model."""
        return self._findings.model.to_wntr()

    def to_gis(self, crs: Any = None) -> "dict[str, GeoDataFrame]":
        """Layers by name: "pipes", "nodes", "tanks" and so on. `crs` names the system of the model's coordinates."""
        from netsize.report.formats.maps.gis import to_gis

        return to_gis(self._findings, crs)

    def plot(self, layer: str = "size", *, before: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Draw by "size", "change", "verdict", "velocity", "slope", "pressure", "margin", "fire" or "age"."""
        from netsize.report.formats.maps.figure import plot_network

        return plot_network(self._findings, layer, before, ax)

    def write(self, folder: str | PathLike[str], *, export: str | Iterable[str] | None = None, crs: Any = None) -> None:
        """Write all outputs into a folder, whole or not at all. `export` adds any of xlsx, gpkg, geojson and shp."""
        findings, exports = self._findings, parse_exports(export, crs)
        with staged(Path(folder), findings.inputs, recorded=True) as stage:
            exports.write(findings, stage)
            if findings.sized:
                (stage / findings.model.name).write_bytes(findings.model.data)
            write_json(findings.summary, stage / "summary.json")
            for name, table in self.tables.items():
                write_csv(table, stage / f"{name}.csv")
            write_page(design_page(findings), stage)
