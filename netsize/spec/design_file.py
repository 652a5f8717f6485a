"""From a design file and the options that override it to a `Design` for one model."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from netsize.errors import InputError
from netsize.formulas import DIAMETER_FORMULAS
from netsize.spec.design import Design
from netsize.spec.design_context import Context
from netsize.spec.design_economics import read_economics
from netsize.spec.design_limits import read_cases, read_criteria, read_fire, read_outage
from netsize.spec.design_pipes import choose_catalogs, size_groups, target_slopes
from netsize.spec.design_schema import DesignKeys, validate
from netsize.spec.design_text import Key, Origin, fold_key, read_document
from netsize.spec.selection import NetworkLike
from netsize.spec.text import did_you_mean

_OVERRIDES: dict[str, Key] = {
    **{name: (name,) for name in ("catalog", "slope", "formula")},
    **{name: ("criteria", name) for name in ("min_pressure", "max_pressure", "max_velocity", "min_size")},
    "taper": ("pipes", "taper"),
}


def load_design(
    path: str | PathLike[str] | Mapping[str, Any] | None, overrides: Mapping[str, Any], network: NetworkLike
) -> Design:
    """Resolve a design file, or a dict of the same shape, against a model.

    An override that is not None replaces the file's value. In overrides and in a dict, numbers are SI and paths
    start from the working directory; in a file, they are in the model's units and start from the file's folder.
    """
    keys, origin = _read_keys(path, overrides)
    context = Context(origin, network)
    if origin.path and not origin.text.strip():
        context.warn(f"{origin.path.name} is empty, so the defaults apply. Check that it was saved.")
    with origin.at(("formula",)):
        formula = DIAMETER_FORMULAS[keys.formula].id
    catalogs, catalog_of = choose_catalogs(keys, context)
    target_slope = target_slopes(keys, catalog_of >= 0, context)
    context.note("formula", formula)
    same_size = size_groups(keys.pipes, catalogs, catalog_of, context)
    context.note("taper", keys.pipes.taper, "yes" if keys.pipes.taper else "no")
    criteria = read_criteria(keys.criteria, context)
    cases = read_cases(keys.case, criteria, context)
    fire, outage = read_fire(keys.fire, cases, context), read_outage(keys.outage, context)
    economics = read_economics(keys, catalogs, context)
    return Design(
        catalogs=tuple(catalogs),
        catalog_of=catalog_of,
        target_slope=target_slope,
        formula=formula,
        existing=keys.pipes.existing,
        same_size=same_size,
        criteria=criteria,
        cases=cases,
        fire=fire,
        outage=outage,
        settings=context.settings,
        readings=context.readings,
        warnings=tuple(context.warnings),
        files=tuple(file.absolute() for file in (origin.path, *origin.files) if file),
        whole_catalogs=tuple(context.whole_catalogs),
        taper=keys.pipes.taper,
        economics=economics,
    )


def _read_keys(source: Any, overrides: Mapping[str, Any]) -> tuple[DesignKeys, Origin]:
    if source is None or isinstance(source, Mapping):
        document, origin = source or {}, Origin()
    elif isinstance(source, str | PathLike):
        document, origin = read_document(Path(source))
    else:
        raise InputError(f"The design must be the path of a design file or a dict, not {type(source).__name__}.")
    validate(document, origin)  # so that a fault in the file is named as the file's, whatever overrides it
    document = {fold_key(name): value for name, value in document.items()}
    for table in ("criteria", "pipes"):
        document[table] = {fold_key(name): value for name, value in (document.get(table) or {}).items()}
    flags = {}
    for name, value in overrides.items():
        if name not in _OVERRIDES:
            raise InputError(f'There is no option "{name}".{did_you_mean(name, _OVERRIDES)}')
        if value is not None:
            (document[_OVERRIDES[name][0]] if len(_OVERRIDES[name]) > 1 else document)[name] = value
            flags[_OVERRIDES[name]] = "--" + name.replace("_", "-") if isinstance(value, str) else name
    origin = origin.with_flags(flags)
    return validate(document, origin), origin
