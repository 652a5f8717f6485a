"""The keys of a design file, their types and their defaults."""

from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from netsize.errors import InputError
from netsize.spec.catalogs import DEFAULT_CATALOG
from netsize.spec.design_text import Key, Origin, fold_key
from netsize.spec.text import did_you_mean

DEFAULT_MIN_SIZE = "80 mm"  # of built-in catalogs
DEFAULT_FIRE_FLOW = "16 L/s"


def _as_ids(value: Any) -> Any:
    """One id stands for a list of one, and a whole number for its digits."""
    if isinstance(value, str) and value.strip().casefold() == "all":
        return ["*"]
    items = [value] if isinstance(value, str) or not np.iterable(value) or isinstance(value, Mapping) else list(value)
    if not all(isinstance(item, str | Integral) and not isinstance(item, bool) for item in items):
        raise ValueError('give "all" or a list of ids in quotes, such as ["P1", "NEW-*", "tag:phase2"]')
    return [str(item).strip() for item in items]


def _as_groups(value: Any) -> Any:
    if not isinstance(value, list | tuple) or any(isinstance(group, str) or not np.iterable(group) for group in value):
        raise ValueError('give a list of groups, each in its own brackets, such as [["P4", "P5"], ["HIGH-*"]]')
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, Mapping) else value  # [case] for [[case]]


def _as_file(value: Any) -> Any:
    if not isinstance(value, str | Path) or not str(value).strip() or "\0" in str(value):
        raise ValueError("give a name in quotes")
    return value.strip() if isinstance(value, str) else value


def _as_word(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _as_factor(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, such as 1.3")
    return value


def _as_switch(value: Any) -> Any:
    word = _as_word(value)
    if isinstance(word, bool | np.bool_):
        return bool(word)
    if word not in ("auto", "true", "false"):
        raise ValueError('write "auto", true or false')
    return None if word == "auto" else word == "true"


Quantity = Any  # text or a number; `parse_quantity` judges it
Ids = Annotated[list[str], BeforeValidator(_as_ids)]
File = Annotated[Any, BeforeValidator(_as_file)]
Amount = Annotated[float, Field(ge=0, le=1e12, allow_inf_nan=False), BeforeValidator(_as_factor)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True)

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        folded = {fold_key(str(key)): value for key, value in given.items()}
        if len(folded) < len(given):
            raise ValueError("a key is given twice, in different spellings")
        return {key: value for key, value in folded.items() if value is not None}


class CriteriaKeys(_Table):
    min_pressure: Quantity = "20 m"
    max_pressure: Quantity = "none"
    max_velocity: Quantity = "2 m/s"
    min_velocity: Quantity = "none"
    max_slope: Quantity = "none"
    min_size: Quantity = None
    tank_drop: Quantity = "0.5 m"
    pump_margin: Quantity = "5 %"
    peak: bool = True
    node_limits: File = None
    link_limits: File = None
    min_pressure_when: Annotated[Literal["always", "drawing"], BeforeValidator(_as_word)] = "always"
    protect_input: Annotated[bool | None, BeforeValidator(_as_switch)] = None


class CatalogKeys(_Table):
    pipes: Ids
    catalog: File = None
    min_size: Quantity = None


class PipesKeys(_Table):
    only: Ids = ["*"]
    keep: Ids = []
    same_size: Annotated[list[Ids], BeforeValidator(_as_groups)] = []
    slopes: File = None
    taper: bool = False
    existing: Annotated[Literal["replace", "upgrade", "parallel"], BeforeValidator(_as_word)] = "replace"
    catalogs: Annotated[list[CatalogKeys], BeforeValidator(_as_list)] = []


class CaseKeys(_Table):
    name: str = ""
    demand_factor: Annotated[float, BeforeValidator(_as_factor), Field(ge=0, le=1000, allow_inf_nan=False)] = 1.0
    nodes: Ids | None = None
    closed: Ids = []
    open: Ids = []
    min_pressure: Quantity = None
    max_velocity: Quantity = None


class FireKeys(_Table):
    flow: Quantity = None
    flows: File = None
    nodes: Ids | None = None
    case: str | None = None
    together: Annotated[list[Ids], BeforeValidator(_as_groups)] = []
    min_pressure: Quantity = "14 m"
    max_velocity: Quantity = "none"


class OutageKeys(_Table):
    pipes: Ids = ["*"]
    min_pressure: Quantity = "10 m"
    max_velocity: Quantity = "none"


class EconomicsKeys(_Table):
    years: Annotated[Amount, Field(gt=0, le=200)]
    discount_rate: Quantity
    energy_price: Amount | None = None
    hours_a_day: Annotated[Amount, Field(gt=0, le=24)] | None = None


class PumpKeys(_Table):
    id: str
    flow: Quantity = None
    cost_per_kw: Amount = 0.0


class SourceKeys(_Table):
    id: str
    max_rise: Quantity
    cost_per_m: Amount


class DesignKeys(_Table):
    catalog: File = DEFAULT_CATALOG
    slope: Quantity = "auto"
    formula: Annotated[str, BeforeValidator(_as_word)] = "mrmm"
    criteria: CriteriaKeys = CriteriaKeys()
    pipes: PipesKeys = PipesKeys()
    case: Annotated[list[CaseKeys], BeforeValidator(_as_list)] = []
    fire: FireKeys | None = None
    outage: OutageKeys | None = None
    economics: EconomicsKeys | None = None
    pump: Annotated[list[PumpKeys], BeforeValidator(_as_list)] = []
    source: Annotated[list[SourceKeys], BeforeValidator(_as_list)] = []


_TABLES: dict[Key, tuple[str, type[_Table]]] = {
    (): ("at the top of the file, above the first [table]", DesignKeys),
    ("criteria",): ("under [criteria]", CriteriaKeys),
    ("pipes",): ("under [pipes]", PipesKeys),
    ("pipes", "catalogs"): ("under [[pipes.catalogs]]", CatalogKeys),
    ("case",): ("under [[case]]", CaseKeys),
    ("fire",): ("under [fire]", FireKeys),
    ("outage",): ("under [outage]", OutageKeys),
    ("economics",): ("under [economics]", EconomicsKeys),
    ("pump",): ("under [[pump]]", PumpKeys),
    ("source",): ("under [[source]]", SourceKeys),
}


def validate(document: Mapping[str, Any], origin: Origin) -> DesignKeys:
    try:
        return DesignKeys.model_validate(document)
    except ValidationError as error:
        faults = [f"{origin.where(fault['loc'])}: {_explain(fault)}" for fault in error.errors()[:10]]
        raise InputError("\n".join(faults)) from None


def _explain(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "extra_forbidden":
        *table, key = (part for part in fault["loc"] if isinstance(part, str))
        keys = _TABLES[tuple(table)][1].model_fields
        if homes := [place for place, model in _TABLES.values() if key in model.model_fields]:
            return f"this key is unknown here. It belongs {' or '.join(homes)}."
        elsewhere = [name for _, model in _TABLES.values() for name in model.model_fields]
        hint = did_you_mean(key, keys) or did_you_mean(key, elsewhere)
        return f"unknown key.{hint} The keys here are: {', '.join(keys)}."
    if fault["type"] == "model_type":
        return f"this must be a table: write [{fault['loc'][0]}] on a line of its own, and its keys below."
    if fault["type"] == "missing":
        return "this key is required here."
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", f"{fault['input']!r} should")
    return f"{message}."
