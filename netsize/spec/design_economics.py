"""[economics], with the pumps and sources that are chosen along with the pipes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsize.errors import InputError
from netsize.spec.design import Catalog, ChosenPump, Economics, RaisedSource
from netsize.spec.design_context import Context, setting
from netsize.spec.design_schema import DesignKeys, PumpKeys, SourceKeys
from netsize.spec.design_text import Key
from netsize.spec.quantities import parse_quantity
from netsize.spec.selection import Selector

_LEAST_RATE, _MOST_RATE = -0.1, 1.0
_LEAST_FLOW, _LARGEST_FLOW = 5e-5, 100.0  # m3/s; beyond these, the number was meant in another unit
_HIGHEST_RISE = 500.0  # m


def discount_rate(value: Any) -> float:
    rate = parse_quantity(value, "fraction", None)
    if not _LEAST_RATE <= rate <= _MOST_RATE:
        raise InputError(f'{100 * rate:g} % is no discount rate. Give one from -10 % to 100 %, such as "4 %".')
    return rate


def read_economics(keys: DesignKeys, catalogs: Sequence[Catalog], context: Context) -> Economics | None:
    money, origin = keys.economics, context.origin
    if money is None:
        for table in ("pump", "source"):
            if getattr(keys, table):
                raise InputError(
                    f"{origin.where((table, 0))}: a {table} is chosen by its whole-life cost. "
                    "Add an [economics] table with years and discount_rate."
                )
        return None
    given = money.discount_rate
    with origin.at(("economics", "discount_rate")):
        rate = discount_rate(str(given) if origin.path and type(given) in (int, float) else given)
    if 0 < rate < 0.01 and "%" not in str(given):
        context.warn(f'discount_rate was read as {100 * rate:g} %. Give its unit, as in "4 %".')
    if context.network.duration and money.hours_a_day is not None:
        context.warn("hours_a_day is not used: the model has an extended period, and its run says when the pumps work.")
    if not all(catalog.priced for catalog in catalogs):
        context.warn(
            "The pipes' prices are only indicative, yet they are weighed against your prices for energy and equipment. "
            "Give a catalog with prices in the same currency."
        )
    hours = money.hours_a_day or 24.0
    price = "the model's prices" if money.energy_price is None else f"{money.energy_price:g} per kWh"
    reading = f"{money.years:g} years at {100 * rate:g} %"
    if len(context.network.pumps):
        reading += f", energy at {price}" + f", {hours:g} hours a day" * (not context.network.duration)
    record = {"years": money.years, **setting("discount_rate", rate, "fraction"), "energy_price": money.energy_price}
    context.note("economics", record | {"hours_a_day": None if context.network.duration else hours}, reading)
    pumps, sources = _pumps(keys.pump, context), _sources(keys.source, context)
    return Economics(money.years, rate, money.energy_price, hours, pumps, sources, origin.where(("economics",)))


def _named(selector: Selector, name: str, key: Key, taken: Sequence[str], context: Context) -> list[str]:
    names = [selector.ids[at] for at in context.select(selector, [name], key)]
    if not names:
        raise InputError(f"{context.origin.where(key)}: the model has no {selector.kind}. Take this table out.")
    if twice := [each for each in names if each in taken]:
        raise InputError(f'{context.origin.where(key)}: "{twice[0]}" is listed twice. Keep one of its tables.')
    return names


def _pumps(entries: Sequence[PumpKeys], context: Context) -> tuple[ChosenPump, ...]:
    network, pumps, records = context.network, list[ChosenPump](), []
    is_pump = np.isin(np.arange(len(network.link_ids)), network.pumps)
    selector = Selector("pump", network.link_ids, network.link_tags, is_pump, "a pipe or valve")
    for number, keys in enumerate(entries):
        key, flow = ("pump", number), math.nan
        names = _named(selector, keys.id, (*key, "id"), [each.id for each in pumps], context)
        if keys.flow is not None:
            flow = context.quantity((*key, "flow"), keys.flow, "flow")
            if not _LEAST_FLOW <= flow <= _LARGEST_FLOW:
                raise InputError(
                    f"{context.origin.where((*key, 'flow'))}: {keys.flow} was read as {context.show(flow, 'flow')}, "
                    "which is no pump's flow. Check its unit."
                )
        for name in names:
            pumps.append(ChosenPump(name, flow, keys.cost_per_kw, context.origin.where(key)))
            records.append({"id": name, **setting("flow", flow, "flow"), "cost_per_kw": keys.cost_per_kw})
            duty = "flow as the demands set it" if math.isnan(flow) else context.show(flow, "flow")
            context.readings[f"pump {name}"] = f"{duty}, {keys.cost_per_kw:g} per kW"
    context.settings["pumps"] = records
    return tuple(pumps)


def _sources(entries: Sequence[SourceKeys], context: Context) -> tuple[RaisedSource, ...]:
    network, sources, records = context.network, list[RaisedSource](), []
    selector = Selector("tank or reservoir", network.node_ids, network.node_tags, ~network.is_junction, "a junction")
    for number, keys in enumerate(entries):
        key = "source", number
        names = _named(selector, keys.id, (*key, "id"), [each.id for each in sources], context)
        rise = context.quantity((*key, "max_rise"), keys.max_rise, "length")
        if rise > _HIGHEST_RISE:
            raise InputError(
                f"{context.origin.where((*key, 'max_rise'))}: {context.show(rise, 'length')} is more than a source "
                "can be raised. Give the rise above its present height, and check its unit."
            )
        for name in names:
            sources.append(RaisedSource(name, rise, keys.cost_per_m, context.origin.where(key)))
            records.append({"id": name, **setting("max_rise", rise, "length"), "cost_per_m": keys.cost_per_m})
            context.readings[f"source {name}"] = (
                f"up to {context.show(rise, 'length')} higher, {keys.cost_per_m:g} per m"
            )
    context.settings["sources"] = records
    return tuple(sources)
