"""`netsize compare`."""

from typing import Annotated

from netsize.cli.common import AsJson, DesignFile, Model, Output, Quiet, finish, folder_for, progress, text_option
from netsize.cli.options import CatalogName


def compare(
    model: Model,
    output: Output = None,
    friction: Annotated[
        str | None, text_option("ID,ID|all", "Friction formulas to set against Colebrook. Default: five common ones.")
    ] = None,
    roughness: Annotated[
        str | None, text_option("HEIGHT", 'One sand roughness, such as "0.1 mm". Default: from the model.')
    ] = None,
    diameter: Annotated[
        str | None, text_option("ID,ID|all", "Instead, size by these diameter formulas and set them against MRMM.")
    ] = None,
    slope: Annotated[str | None, text_option("SLOPE", "The target slope, with --diameter. Default: 5 m/km.")] = None,
    catalog: CatalogName = None,
    design: DesignFile = None,
    min_pressure: Annotated[
        str | None, text_option("PRESSURE", "What a junction needs to pass. Default: 20 m.")
    ] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """See whether the choice of formula changes a network.

    Simulates it under several friction formulas, or sizes it by several diameter formulas.
    """
    from netsize.api.compare import compare as run

    with progress(quiet) as say:
        result = run(
            model,
            design,
            friction=friction,
            roughness=roughness,
            diameter=diameter,
            slope=slope,
            catalog=catalog,
            min_pressure=min_pressure,
            progress=say,
        )
        say("Writing the results")
        result.write(folder := folder_for(result, output, "compare"))
    finish(result, folder, as_json, quiet)
