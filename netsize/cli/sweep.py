"""`netsize sweep`."""

from typing import Annotated, Any

from netsize.api.options import SweepOptions
from netsize.cli.common import AsJson, DesignFile, Model, Output, Quiet, finish, folder_for, progress, text_option
from netsize.cli.options import with_flags


@with_flags(SweepOptions)
def sweep(
    model: Model,
    output: Output = None,
    pressures: Annotated[
        str | None, text_option("P,P,...", 'Such as "15 m,20 m,25 m". Default: five levels round the design\'s own.')
    ] = None,
    budgets: Annotated[
        str | None, text_option("B,B,...", 'Amounts, or "0 %,5 %,10 %" over the least cost: the resilience of each.')
    ] = None,
    design: DesignFile = None,
    *,
    as_json: AsJson = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Size at several minimum pressures, to see what each costs; or for several budgets, to see what each buys."""
    with progress(quiet) as say:
        from netsize.api.sweep import sweep as run

        result = run(model, design, pressures=pressures, budgets=budgets, progress=say, **options)
        result.write(folder := folder_for(result, output, "sweep"))
    finish(result, folder, as_json, quiet)
