"""Which exports are wanted, checked before any long work. Their libraries load only when they are asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netsize.errors import InputError
from netsize.report.design.findings import Findings
from netsize.spec.text import did_you_mean

FORMATS = ("xlsx", "gpkg", "geojson", "shp")


@dataclass(frozen=True)
class Exports:
    workbook: bool
    layers: tuple[str, ...]  # the GIS formats
    crs: Any

    def write(self, findings: Findings, folder: Path) -> None:
        if self.layers:
            from netsize.report.formats.maps.gis import to_gis, write_layers

            write_layers(to_gis(findings, self.crs), self.layers, folder)
        if self.workbook:
            from netsize.report.formats.workbook import write_workbook

            write_workbook(findings, folder / "report.xlsx")


def parse_exports(export: str | Iterable[str] | None, crs: Any) -> Exports:
    text = export if isinstance(export, str) else ",".join(map(str, export or ()))
    wanted = [word.lstrip(".") for word in text.lower().replace(",", " ").split()]
    for name in wanted:
        if name not in FORMATS:
            raise InputError(f'There is no export "{name}".{did_you_mean(name, FORMATS)} Use {",".join(FORMATS)}.')
    layers = tuple(name for name in FORMATS[1:] if name in wanted)
    if crs is not None and not layers:
        raise InputError("A CRS is for GIS layers. Add --export gpkg, geojson or shp, or leave --crs out.")
    return Exports("xlsx" in wanted, layers, crs)
