"""The options of `size`, `check` and `sweep`. Each is declared here once, as a keyword and as a flag.

To add one, add its line to the group that the right commands take, and read it from `options` where it acts. Its
type sets the flag's form: a bool is a switch, an int a whole number, and all else text. Without a `Flag` it is for
Python alone. Nothing heavy is imported here, since `--help` reads this file.
"""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import wraps
from os import PathLike
from typing import Annotated, Any, NamedTuple, ParamSpec, TypedDict, TypeVar, get_args, get_origin

Quantity = str | float | None  # text with its unit, or a number in SI
_P = ParamSpec("_P")
_R = TypeVar("_R")


@dataclass(frozen=True)
class Flag:
    metavar: str
    help: str
    default: Any = None  # of the keyword too


class _Sizes(TypedDict, total=False):
    catalog: Annotated[
        str | PathLike[str] | None, Flag("NAME|FILE", "The sizes to choose from; see `netsize catalogs`. Default: dn.")
    ]
    slope: Annotated[Quantity, Flag("SLOPE", 'One target head loss, such as "5 m/km". Default: "auto", least cost.')]
    formula: Annotated[str | None, Flag("ID", "The diameter formula; see `netsize formulas`. Default: mrmm.")]


class _MinPressure(TypedDict, total=False):  # apart, since a sweep sets it itself
    min_pressure: Annotated[Quantity, Flag("PRESSURE", 'Such as "20 m" (the default) or "40 psi".')]


class _Limits(TypedDict, total=False):
    max_pressure: Annotated[Quantity, Flag("PRESSURE", 'Such as "80 m". Default: none.')]
    max_velocity: Annotated[Quantity, Flag("VELOCITY", 'Default: "2 m/s"; "none" lifts it.')]
    min_size: Annotated[Quantity, Flag("SIZE", 'The smallest nominal size. Default: "80 mm".')]


class _Taper(TypedDict, total=False):
    taper: Annotated[bool | None, Flag("", "Sizes must not grow downstream. Default: off.")]


class _Search(TypedDict, total=False):
    effort: Annotated[str, Flag("quick|thorough", "How long to search for a cheaper design.", "quick")]
    seed: Annotated[int, Flag("N", "The same seed gives the same design.", 0)]
    jobs: Annotated[int, Flag("N", "Processes for the thorough effort. Default: one for each core, up to 4.", 1)]
    time_limit: Annotated[
        Quantity, Flag("TIME", 'Stop the search after so long, such as "90 s" or "5 min", with the best design so far.')
    ]
    executor: Executor | None
    on_event: Callable[[Any], bool | None] | None


class _Reports(TypedDict, total=False):
    water_age: Annotated[
        bool, Flag("", "Also give the age of the water at each junction, over an extended period.", False)
    ]


class _Budget(TypedDict, total=False):  # apart, since a sweep takes several
    budget: Annotated[
        Quantity, Flag("AMOUNT", 'Buy the most resilient design for this cost, or for "+10 %" over the least.')
    ]


class _Progress(TypedDict, total=False):
    progress: Callable[[str], None] | None


class DesignOptions(_Sizes, _MinPressure, _Limits, _Taper, total=False):
    """Those that override a key of the design file."""


class SizeOptions(DesignOptions, _Budget, _Reports, _Search, _Progress, total=False):
    pass


class CheckOptions(DesignOptions, _Reports, _Progress, total=False):
    pass


class SweepOptions(_Sizes, _Limits, _Taper, _Search, _Progress, total=False):
    """All are passed on to `size`."""


class Option(NamedTuple):
    type: Any
    default: Any
    flag: Flag | None


def declared(group: type) -> dict[str, Option]:
    def option(hint: Any) -> Option:
        kind, flag = get_args(hint) if get_origin(hint) is Annotated else (hint, None)
        return Option(kind, flag.default if flag else None, flag)

    return {name: option(hint) for name, hint in group.__annotations__.items()}


def design_overrides(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in DesignOptions.__annotations__}


def spell_out_options(call: Callable[_P, _R]) -> Callable[_P, _R]:
    """Turn `**options: Unpack[Group]` into named keywords: `help` lists them, they get defaults, no other passes."""
    signature = inspect.signature(call)
    *own, rest = signature.parameters.values()
    options = declared(get_args(rest.annotation)[0])
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=option.type)
        for name, option in options.items()
    ]
    signature = signature.replace(parameters=[*own, *keywords])

    @wraps(call)
    def spelled_out(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        try:
            given = signature.bind(*args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{call.__name__}() {error}") from None
        given.apply_defaults()
        return call(*given.args, **given.kwargs)

    spelled_out.__signature__ = signature  # type: ignore[attr-defined]
    return spelled_out
