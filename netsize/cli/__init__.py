"""The `netsize` command. Commands import their work when they run, so that `--help` stays quick."""

import io
import sys
from typing import Annotated

import typer

from netsize import __version__
from netsize.cli.build import build
from netsize.cli.catalogs import catalogs
from netsize.cli.compare import compare
from netsize.cli.formulas import formulas
from netsize.cli.init import init
from netsize.cli.pipe import pipe
from netsize.cli.size import check, size
from netsize.cli.sweep import sweep
from netsize.errors import InputError

app = typer.Typer(
    help="Size the pipes of an EPANET water network. Start with: netsize size Net3",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(size)
app.command()(check)
app.command()(sweep)
app.command()(compare)
app.command()(build)
app.command()(pipe)
app.command()(formulas)
app.command()(catalogs)
app.command()(init)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"netsize {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")] = False,
) -> None:
    """Typer takes the options that stand before a command from this signature."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every id
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
