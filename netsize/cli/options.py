"""The options of `api/options.py`, as flags."""

import inspect
import os
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import typer

from netsize.api.options import DesignOptions, Option, declared

_MOST_JOBS = 4  # unless more are asked for


def _all_cores() -> int:
    return min(os.cpu_count() or 1, _MOST_JOBS)


def _as_flag(name: str, option: Option) -> typer.models.OptionInfo:
    assert option.flag
    if option.type is bool:  # a `bool | None` gets its --no- form too, to override a design file either way
        return typer.Option("--" + name.replace("_", "-"), help=option.flag.help)
    if name == "jobs":  # a script needs a main guard for more than one process, and the command does not
        return typer.Option(metavar="N", help=option.flag.help, default_factory=_all_cores, show_default=False)
    shown = option.default is not None
    return typer.Option(metavar=option.flag.metavar or None, help=option.flag.help, show_default=shown)


def with_flags(group: type, **own_help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command's `**options` the flags of a group. In `--help` they stand where its signature has the `*`."""

    def parameter(name: str, option: Option) -> inspect.Parameter:
        if option.flag and name in own_help:
            option = option._replace(flag=replace(option.flag, help=own_help[name]))
        flag = _as_flag(name, option)
        kind: Any = option.type if option.type in (bool, bool | None, int, int | None) else str | None
        default = inspect.Parameter.empty if flag.default_factory else option.default
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag]
        )

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        *own, _ = inspect.signature(command).parameters.values()
        flags = [parameter(name, option) for name, option in declared(group).items() if option.flag]
        command.__signature__ = inspect.Signature(sorted([*flags, *own], key=lambda each: each.kind))  # type: ignore[attr-defined]
        return command

    return decorate


CatalogName = Annotated[str | None, _as_flag("catalog", declared(DesignOptions)["catalog"])]
