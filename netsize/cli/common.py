"""What the commands share: arguments, the progress display, and the last word."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from netsize.report.formats.plain_table import table_lines

_UNMET = 3  # the exit code


def text_option(metavar: str, help_text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=help_text, show_default=False)


def output_option(metavar: str, help_text: str) -> typer.models.OptionInfo:
    return typer.Option("-o", "--output", metavar=metavar, help=help_text, show_default=False)


Model = Annotated[
    str, typer.Argument(metavar="MODEL", help="An EPANET .inp file, or a network that WNTR ships, such as Net3.")
]
Output = Annotated[Path | None, output_option("DIR", "The folder for the results. Default: named after the model.")]
DesignFile = Annotated[Path | None, text_option("FILE.toml", "A design file; `netsize init` writes one.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print summary.json instead of the summary.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing but errors.")]


@contextmanager
def progress(quiet: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows what is going on, on a terminal only."""
    if quiet or not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn("line"), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("Reading the model")
        yield lambda text: display.update(task, description=text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(*table_lines(header, rows), sep="\n")


def folder_for(result: Any, output: Path | None, ending: str) -> Path:
    return output or Path(f"{Path(result.summary['model']).stem}_{ending}")


def finish(result: Any, folder: Path, as_json: bool, quiet: bool, notes: Iterable[str] = ()) -> None:
    """Show a result that has been written, and exit by its verdict if it has one."""
    from netsize.report.formats.folder import to_json

    if as_json:
        print(to_json(result.summary))
    elif not quiet:
        print(result, *notes, sep="\n")
        print(f"\nWrote {folder}. Open {folder / 'report.html'} in a browser.")
    if not result.summary.get("met", True):
        raise typer.Exit(_UNMET)
