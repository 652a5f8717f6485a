"""`netsize formulas`: list the formulas, and measure each against the exact solution."""

import re
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsize.cli.common import AsJson, Quiet, output_option, print_table, progress, text_option
from netsize.errors import InputError

if TYPE_CHECKING:
    from netsize.report.formulas.tables import Accuracy


class Kind(StrEnum):
    friction = "friction"
    diameter = "diameter"


def formulas(
    kind: Annotated[Kind | None, typer.Argument(help="Default: both.", show_default=False)] = None,
    output: Annotated[Path | None, output_option("DIR", "A folder for all the statistics and the error maps.")] = None,
    formula: Annotated[str | None, text_option("ID,ID", "Only these, with their equations and sources.")] = None,
    grid: Annotated[
        str | None, text_option("NxM", "Reynolds numbers by relative roughnesses, log-spaced. Default: 400x200.")
    ] = None,
    reynolds: Annotated[
        str | None, text_option("LOW:HIGH", "Default: 4000:1e8 for friction, 2300:1e8 for diameter.")
    ] = None,
    relative_roughness: Annotated[str | None, text_option("LOW:HIGH", "Default: 1e-6:0.05. LOW may be 0.")] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
) -> None:
    """List the formulas, and measure their accuracy."""
    from netsize.formulas import DIAMETER_FORMULAS, FRICTION_FORMULAS
    from netsize.formulas.accuracy import DEFAULT_GRIDS
    from netsize.formulas.registry import split_ids
    from netsize.report.formats.folder import to_json
    from netsize.report.formulas.tables import AccuracyReport, assess

    changes: dict[str, Any] = {}
    if grid is not None:
        changes["shape"] = _pair("--grid", grid, int, "400x200")
    if reynolds is not None:
        changes["reynolds"] = _pair("--reynolds", reynolds, float, "4000:1e8")
    if relative_roughness is not None:
        changes["relative_roughness"] = _pair("--relative-roughness", relative_roughness, float, "1e-6:0.05")
    registries = [each for each in (FRICTION_FORMULAS, DIAMETER_FORMULAS) if kind in (None, each.kind)]
    wanted = split_ids(formula or "all", *registries)
    sections = []
    with progress(quiet) as say:
        for registry in registries:
            if ids := [name for name in wanted if name in registry]:
                sections.append(assess(registry, ids, replace(DEFAULT_GRIDS[registry.kind], **changes), say))
    report = AccuracyReport(tuple(sections))
    if output:
        from netsize.api.accuracy import write_accuracy

        write_accuracy(report, output)
    if as_json:
        print(to_json(report.summary))
    elif not quiet:
        for section in sections:
            _print_section(section, detailed=formula is not None)
        print("Errors are the largest, in percent: as published, on the formula's own range, and on the grid.")
        print("The rank weighs the largest error, the AIC and the number of constants alike, so it rewards simplicity.")
        print(f"Wrote {output}" if output else "Add -o DIR for all the statistics and the error maps.")


def _pair(option: str, text: str, number: type, example: str) -> tuple[Any, Any]:
    try:
        first, second = map(number, re.split(r"[x:]|\.\.", text.lower()))
    except ValueError:
        raise InputError(f'{option} takes two numbers, as in {example}, not "{text}".') from None
    return first, second


def _print_section(section: "Accuracy", detailed: bool) -> None:
    from netsize.formulas.diameters import SHORTHAND

    rows = section.table.to_dict("records")
    print(f"{section.kind.title()} formulas on {section.grid}\n")
    columns = {
        "rank": "Rank",
        "formula": "Formula",
        "group": "Group",
        "claimed_error_percent": "Claimed %",
        "own_range_error_percent": "Own range %",
        "max_rel_error": "Grid %",
        "ns_per_point": "ns each",
    }
    print_table([*columns.values(), ""], [[*(row[name] for name in columns), _caution(row)] for row in rows])
    if detailed:
        for row in rows[1:] or rows:
            lines = [*row["equation"].split("; "), f"Range: {row['range']}", f"Source: {row['source']}", row["note"]]
            print(f"\n{row['formula']}", *filter(None, lines), sep="\n  ")
        if section.kind == "diameter":
            print(f"\nShorthand: {SHORTHAND}")
    print()


def _caution(row: dict[str, Any]) -> str:
    undefined = f"no value at {row['undefined_points']:,} points" if row["undefined_points"] else ""
    return ", ".join(filter(None, [row["status"], undefined]))
