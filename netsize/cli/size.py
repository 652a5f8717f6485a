"""`netsize size` and `netsize check`."""

from typing import Annotated, Any

from netsize.api.options import CheckOptions, SizeOptions
from netsize.cli.common import AsJson, DesignFile, Model, Output, Quiet, finish, folder_for, progress, text_option
from netsize.cli.options import with_flags

_NO_CRS = "Warning: The GIS layers have no CRS, so a GIS cannot place them. Name the model's with --crs."

Export = Annotated[str | None, text_option("FORMATS", "Also write any of xlsx,gpkg,geojson,shp.")]
Crs = Annotated[str | None, text_option("CRS", "The system of the model's coordinates, such as EPSG:32633.")]


@with_flags(SizeOptions)
def size(
    model: Model,
    output: Output = None,
    design: DesignFile = None,
    *,
    export: Export = None,
    crs: Crs = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Size the pipes, and write the model and reports.

    Give quantities with their units; a bare number is in the model's. The exit code is 0 if every criterion is met,
    3 if one is not, and 2 if the input is refused.
    """
    with progress(quiet) as say:
        from netsize.api.size import size as run

        notes = _check_exports(model, export, crs)
        result = run(model, design, progress=say, **options)
        say("Writing the results")
        result.write(folder := folder_for(result, output, "sized"), export=export, crs=crs)
    finish(result, folder, as_json, quiet, notes)


@with_flags(CheckOptions, slope='The target for suggested sizes. Default: "5 m/km".')
def check(
    model: Model,
    output: Output = None,
    against: Annotated[str | None, text_option("OTHER.inp", "Also show what changed from that model.")] = None,
    design: DesignFile = None,
    *,
    export: Export = None,
    crs: Crs = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Judge a model against the criteria, and change nothing.

    The exit code is 0 if every criterion is met, 3 if one is not, and 2 if the input is refused.
    """
    with progress(quiet) as say:
        from netsize.api.check import check as run

        notes = _check_exports(model, export, crs)
        result = run(model, design, against=against, progress=say, **options)
        say("Writing the results")
        result.write(folder := folder_for(result, output, "check"), export=export, crs=crs)
    finish(result, folder, as_json, quiet, notes)


def _check_exports(model: str, export: str | None, crs: str | None) -> list[str]:
    """Refuse now what could not be written after a long search. Returns warnings."""
    from netsize.model.file import read_model
    from netsize.report.formats.exports import parse_exports

    if not parse_exports(export, crs).layers:
        return []
    from netsize.report.formats.maps.gis import checked_crs

    return [] if checked_crs(read_model(model).network, crs) else [_NO_CRS]
