"""`netsize catalogs`: list the built-in catalogs, or print one."""

from typing import Annotated

import typer


def catalogs(
    name: Annotated[str | None, typer.Argument(help="A built-in catalog, to print as CSV.", show_default=False)] = None,
) -> None:
    """List the built-in pipe catalogs, or print one to edit."""
    from netsize.spec.catalogs import BUILT_IN, built_in_path, load_catalog

    if name is not None:
        print(built_in_path(name).read_text(encoding="utf-8"), end="")
        return
    for known, description in BUILT_IN.items():
        labels = load_catalog(known).labels
        print(f"{known:<14}{f'{labels[0]} to {labels[-1]}':<28}{description}")
    print("\nNone has prices. To add yours: netsize catalogs dn > mine.csv")
    print("Then add a column cost_per_m, and size with --catalog mine.csv")
