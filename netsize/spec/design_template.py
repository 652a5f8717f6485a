"""The commented design file that `netsize init` writes."""

import json

import numpy as np

from netsize.spec.catalogs import BUILT_IN
from netsize.spec.selection import NetworkLike

_VALUES = {  # metric (the defaults), and round US figures near them
    "catalog": ("dn", "us-inch"),
    "slope": ("5 m/km", "5 ft/kft"),
    "min_pressure": ("20 m", "30 psi"),
    "max_velocity": ("2 m/s", "6.5 ft/s"),
    "min_size": ("80 mm", "3 in"),
    "main_size": ("150 mm", "6 in"),
    "tank_drop": ("0.5 m", "1.5 ft"),
    "max_pressure": ("80 m", "110 psi"),
    "max_slope": ("10 m/km", "10 ft/kft"),
    "min_velocity": ("0.3 m/s", "1 ft/s"),
    "case_pressure": ("15 m", "25 psi"),
    "fire_flow": ("16 L/s", "1000 gpm"),
    "fire_pressure": ("14 m", "20 psi"),
    "outage_pressure": ("10 m", "15 psi"),
    "event_velocity": ("3 m/s", "10 ft/s"),
    "limit_columns": ("min_pressure_m, max_pressure_m", "min_pressure_psi, max_pressure_psi"),
    "slope_column": ("target_slope_m_per_km", "target_slope_ft_per_kft"),
    "link_columns": ("min_flow_lps, max_flow_lps", "min_flow_gpm, max_flow_gpm"),
    "pump_flow": ("48 L/s", "750 gpm"),
    "max_rise": ("25 m", "80 ft"),
    "flow_column": ("flow_lps", "flow_gpm"),
}

# "  ## " sets a remark beside a setting; the remarks are aligned once the values are in.
_TEMPLATE = """\
# A netsize design file. Use it with: netsize size MODEL --design THIS_FILE
# Every key is optional. To use a line that starts with #, delete the #.
# The limits are starting values: set those of your own design code.
# Built-in catalogs: {built_in}.

catalog = "{catalog}"  ## a built-in name, or your own CSV or .xlsx with prices
slope = "auto"  ## least-cost slopes; or one target, such as "{slope}"
formula = "mrmm"  ## see: netsize formulas diameter

[criteria]
min_pressure = "{min_pressure}"  ## at junctions that draw water
max_velocity = "{max_velocity}"  ## in pipes being sized; "none" lifts it
min_size = "{min_size}"  ## nominal size
tank_drop = "{tank_drop}"  ## how far tank levels may fall below the input's
pump_margin = "5 %"  ## how far pumping energy may rise above the input's
peak = true  ## also size a steady model at its patterns' busiest time
# max_pressure = "{max_pressure}"
# max_slope = "{max_slope}"  ## a hard cap on head loss, unlike the target
# min_velocity = "{min_velocity}"  ## reported, never enforced
# node_limits = "limits.csv"  ## columns: node, {limit_columns}
# link_limits = "flows.csv"  ## columns: link, {link_columns}
# min_pressure_when = "drawing"  ## only while a junction draws, as in irrigation
# protect_input = false  ## the model's diameters are only a first guess

[pipes]
existing = "replace"  ## or "upgrade", "parallel": pay only for what changes
taper = true  ## sizes do not grow downstream
# only = "all"  ## or ids, globs and tags: ["P1", "NEW-*", "tag:phase2"]
# keep = [{kept}]  ## pipes to leave as they are
# same_size = [[{group}]]
# slopes = "slopes.csv"  ## columns: pipe, {slope_column}

# [[pipes.catalogs]]  ## a catalog or smallest size for some pipes; repeat as needed
# pipes = [{selection}]
# catalog = "ductile-iron"
# min_size = "{main_size}"

# [[case]]  ## a further load case; repeat as needed
# name = "growth"
# demand_factor = 1.3
# nodes = "all"  ## the junctions that the factor applies to
# closed = [{closed}]
# open = []  ## links to open, and pumps to run, through the whole case
# min_pressure = "{case_pressure}"

# [fire]  ## one hydrant at a time, at the hour of highest demand
# flow = "{fire_flow}"
# case = "base"  ## or the name of the [[case]] that the fire is drawn on
# nodes = "all"
# together = [{hydrants}]  ## further fires, with these hydrants open at once
# flows = "hydrants.csv"  ## flows of their own; columns: node, {flow_column}
# min_pressure = "{fire_pressure}"
# max_velocity = "{event_velocity}"

# [outage]  ## one pipe shut at a time, at the hour of highest demand
# pipes = "all"
# min_pressure = "{outage_pressure}"
# max_velocity = "{event_velocity}"

# [economics]  ## minimise pipes + equipment + discounted energy
# years = 25
# discount_rate = "4 %"
# energy_price = 0.18  ## per kWh; without it, the model's own prices and tariffs
"""
_STEADY = """\
# hours_a_day = 16  ## of pumping
"""
_PUMP = """
# [[pump]]  ## choose its duty along with the pipes; needs [economics]
# id = {pump}
# flow = "{pump_flow}"  ## needed where it feeds storage
# cost_per_kw = 1500
"""
_SOURCE = """
# [[source]]  ## choose the height of a tank or reservoir; needs [economics]
# id = {source}
# max_rise = "{max_rise}"
# cost_per_m = 9000
"""


def design_template(network: NetworkLike) -> str:
    """A design file in the model's units, whose examples name the model's own pipes."""
    pipes = np.flatnonzero(network.is_pipe).tolist()
    names = [network.link_ids[pipe] for pipe in pipes] or ["P1"]
    tag = network.link_tags[max(pipes, key=lambda pipe: network.diameter[pipe])] if pipes else ""
    junctions = [network.node_ids[node] for node in np.flatnonzero(network.is_junction)[-2:]]
    examples: dict[str, list[str] | list[list[str]]] = {
        "hydrants": [junctions] if len(junctions) > 1 else [],
        "kept": names[:1],
        "group": names[-2:],
        "closed": names[len(names) // 2 :][:1],
        "selection": [f"tag:{tag}"] if tag else names[:1],
        "pump": [network.link_ids[link] for link in network.pumps[:1]],
        "source": [network.node_ids[node] for node in np.flatnonzero(~network.is_junction)[-1:]],
    }
    template = _TEMPLATE + (_STEADY * (not network.duration) + _PUMP) * bool(examples["pump"]) + _SOURCE
    text = template.format(
        built_in=", ".join(BUILT_IN),
        **{key: values[network.units.us] for key, values in _VALUES.items()},
        **{key: json.dumps(ids, ensure_ascii=False)[1:-1].replace("\x7f", "\\u007f") for key, ids in examples.items()},
    )
    parts = (line.partition("  ## ") for line in text.split("\n"))
    return "\n".join(f"{setting:<29} # {remark}" if remark else setting for setting, _, remark in parts)
