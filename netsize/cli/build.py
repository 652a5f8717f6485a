"""`netsize build`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from netsize.cli.common import Quiet, output_option, progress, text_option
from netsize.errors import InputError


def _flag(name: str, help_text: str) -> typer.models.OptionInfo:
    return typer.Option(name, help=help_text)


def build(
    pipes: Annotated[
        str, text_option("FILE", "A layer of lines, or a table with end nodes. FILE:NAME picks one layer or sheet.")
    ],
    output: Annotated[Path, output_option("MODEL.inp", "The model to write. Its map page goes beside it.")],
    junctions: Annotated[str | None, text_option("FILE", "Points or a table: ids, elevations and demands.")] = None,
    reservoirs: Annotated[str | None, text_option("FILE", "Points or a table, with heads.")] = None,
    tanks: Annotated[str | None, text_option("FILE", "Points or a table, with levels and diameters.")] = None,
    source: Annotated[
        list[str] | None, text_option("X,Y,HEAD", "A reservoir at a point, or NODE,HEAD. May be repeated.")
    ] = None,
    hydrant_test: Annotated[
        list[str] | None,
        text_option("X,Y,STATIC,RESIDUAL,FLOW", "An existing main, at a point or a NODE. May be repeated."),
    ] = None,
    dem: Annotated[str | None, text_option("RASTER", "A terrain model, for nodes without an elevation.")] = None,
    dem_unit: Annotated[str | None, text_option("m|ft", "The unit of its heights. Default: its own, or m.")] = None,
    customers: Annotated[str | None, text_option("FILE", "Points or building outlines that draw water.")] = None,
    demand: Annotated[str | None, text_option("FLOW", 'For each customer, such as "0.05 L/s" or "600 L/d".')] = None,
    per: Annotated[
        str | None, text_option("COLUMN", "Give --demand for each unit of this column, such as population.")
    ] = None,
    peak_factor: Annotated[str, text_option("FACTOR", "Multiplies every demand. Default: 1.")] = "1",
    pattern: Annotated[
        str | None, text_option("PATTERN", 'A day\'s factors: "residential", a table, or "0.5,1.5,1.2,0.8".')
    ] = None,
    snap: Annotated[str | None, text_option("LENGTH", 'Ends this close are joined. Default: "0.5 m".')] = None,
    join_crossings: Annotated[bool, _flag("--join-crossings", "Join lines where they cross, as streets do.")] = False,
    reach: Annotated[
        str | None, text_option("LENGTH", 'How far a customer or source may be from a pipe. Default: "100 m".')
    ] = None,
    leave_out: Annotated[bool, _flag("--leave-out", "Build without the parts that have demand and no source.")] = False,
    crs: Annotated[
        str | None, text_option("CRS", 'The system of layers that name none, such as EPSG:32633 or "local m".')
    ] = None,
    column: Annotated[
        list[str] | None, text_option("NAME=FIELD", 'Such as elevation=COTA or "diameter=SIZE (in)". May be repeated.')
    ] = None,
    units: Annotated[
        str | None, text_option("LPS|GPM|...", "EPANET's units, for the model and for bare numbers. Default: LPS.")
    ] = None,
    headloss: Annotated[str | None, text_option("H-W|D-W|C-M", "The head-loss formula. Default: H-W.")] = None,
    as_json: Annotated[bool, _flag("--json", "Print the summary as JSON.")] = False,
    quiet: Quiet = False,
) -> None:
    """Make an EPANET model from map layers or spreadsheets.

    The exit code is 0 if a model was written, and 2 if the input is refused.
    """
    with progress(quiet) as say:
        say("Starting")
        from netsize.api.build import Build
        from netsize.api.build import build as run
        from netsize.builder.assemble import Unsupplied
        from netsize.builder.outputs.files import beside, require_model_name
        from netsize.report.formats.folder import to_json

        require_model_name(output)
        try:
            built = run(
                pipes,
                junctions=junctions,
                reservoirs=reservoirs,
                tanks=tanks,
                source=[entry.split(",") for entry in source or []],
                hydrant_test=[entry.split(",") for entry in hydrant_test or []],
                dem=dem,
                dem_unit=dem_unit,
                customers=customers,
                demand=demand,
                per=per,
                peak_factor=peak_factor,
                pattern=pattern,
                snap=snap,
                join_crossings=join_crossings,
                reach=reach,
                leave_out=leave_out,
                crs=crs,
                column=_pairs(column or []),
                units=units,
                headloss=headloss,
                progress=say,
            )
        except Unsupplied as error:
            Build(error.scheme).write(output)
            raise InputError(f"{error}\nNo model was written. {beside(output, 'map.html')} shows the parts.") from None
        say("Writing the model and its map")
        built.write(output)
    if as_json:
        print(to_json(built.summary))
    elif not quiet:
        print(built, f"\nWrote {output}. Open {beside(output, 'map.html')} in a browser.", sep="\n")
        print(_next_step(built.summary, output))


def _pairs(entries: list[str]) -> dict[str, str]:
    pairs = {}
    for entry in entries:
        name, equals, field = entry.partition("=")
        if not equals or name in pairs:
            raise InputError(f'--column "{entry}": write NAME=FIELD, such as elevation=COTA, and each NAME once.')
        pairs[name] = field
    return pairs


def _next_step(summary: dict[str, Any], model: Path) -> str:
    from netsize.builder.outputs.account import is_mixed
    from netsize.builder.outputs.files import beside

    def quoted(path: Path) -> str:
        return f'"{path}"' if " " in str(path) else str(path)

    command = f"netsize size {quoted(model)}"
    export = f"\nFor layers that lie on your map, add --export gpkg --crs {summary['crs']}" * bool(summary["crs"])
    if not is_mixed(summary):
        return f"Next: {command}{export}"
    return (
        f"Next, to size only the pipes without a diameter: {command} --design {quoted(beside(model, 'unsized.toml'))}\n"
        "Without that design file, `size` sizes every pipe anew, and takes this mix of given diameters and "
        f"placeholders for a network that exists.{export}"
    )
