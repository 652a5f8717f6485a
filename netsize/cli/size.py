"""`netsize size` and `netsize check`."""

from typing import Annotated

from netsize.cli.common import (
    AsJson,
    CatalogName,
    DesignFile,
    Effort,
    Formula,
    Jobs,
    MaxPressure,
    MaxVelocity,
    MinPressure,
    MinSize,
    Model,
    Output,
    Quiet,
    Seed,
    Slope,
    finish,
    folder_for,
    processes,
    progress,
    text_option,
)

_NO_CRS = "Warning: The GIS layers have no CRS, so a GIS cannot place them. Name the model's with --crs."

Export = Annotated[str | None, text_option("FORMATS", "Also write any of xlsx,gpkg,geojson,shp.")]
Crs = Annotated[str | None, text_option("CRS", "The system of the model's coordinates, such as EPSG:32633.")]


def size(
    model: Model,
    output: Output = None,
    design: DesignFile = None,
    catalog: CatalogName = None,
    slope: Slope = None,
    formula: Formula = None,
    min_pressure: MinPressure = None,
    max_pressure: MaxPressure = None,
    max_velocity: MaxVelocity = None,
    min_size: MinSize = None,
    effort: Effort = "quick",
    seed: Seed = 0,
    jobs: Jobs = None,
    export: Export = None,
    crs: Crs = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Size the pipes, and write the model and reports.

    Give quantities with their units; a bare number is in the model's. The exit code is 0 if every criterion is met,
    3 if one is not, and 2 if the input is refused.
    """
    with progress(quiet) as say:
        from netsize.api.size import size as run

        notes = _check_exports(model, export, crs)
        result = run(
            model,
            design,
            catalog=catalog,
            slope=slope,
            formula=formula,
            min_pressure=min_pressure,
            max_pressure=max_pressure,
            max_velocity=max_velocity,
            min_size=min_size,
            effort=effort,
            seed=seed,
            jobs=processes(jobs),
            progress=say,
        )
        say("Writing the results")
        result.write(folder := folder_for(result, output, "sized"), export=export, crs=crs)
    finish(result, folder, as_json, quiet, notes)


def check(
    model: Model,
    output: Output = None,
    against: Annotated[str | None, text_option("OTHER.inp", "Also show what changed from that model.")] = None,
    design: DesignFile = None,
    catalog: CatalogName = None,
    slope: Annotated[str | None, text_option("SLOPE", 'The target for suggested sizes. Default: "5 m/km".')] = None,
    formula: Formula = None,
    min_pressure: MinPressure = None,
    max_pressure: MaxPressure = None,
    max_velocity: MaxVelocity = None,
    min_size: MinSize = None,
    export: Export = None,
    crs: Crs = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """Judge a model against the criteria, and change nothing.

    The exit code is 0 if every criterion is met, 3 if one is not, and 2 if the input is refused.
    """
    with progress(quiet) as say:
        from netsize.api.check import check as run

        notes = _check_exports(model, export, crs)
        result = run(
            model,
            design,
            against=against,
            catalog=catalog,
            slope=slope,
            formula=formula,
            min_pressure=min_pressure,
            max_pressure=max_pressure,
            max_velocity=max_velocity,
            min_size=min_size,
            progress=say,
        )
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
