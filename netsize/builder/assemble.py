"""The whole build: lay out the pipes, give them customers, keep what has a source, and find the elevations."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from netsize.builder.demands import demands_of, serve
from netsize.builder.inputs.layers import Layer
from netsize.builder.inputs.options import Options
from netsize.builder.inputs.systems import Plane
from netsize.builder.layout import is_drawn, lay_out, require_map
from netsize.builder.lines import Lines, groups, least_of_each
from netsize.builder.names import unique_ids
from netsize.builder.notes import NO_SOURCE, RENAMED, Notes
from netsize.builder.outputs.inp import model_text
from netsize.builder.pipes import describe_pipes
from netsize.builder.points import given_points
from netsize.builder.scheme import Main, Scheme
from netsize.builder.terrain import sample
from netsize.errors import InputError
from netsize.model.file import parse_model
from netsize.model.network import NodeKind
from netsize.spec.quantities import show
from netsize.spec.text import did_you_mean, some

_PREFIXES = {NodeKind.JUNCTION: "J", NodeKind.RESERVOIR: "R", NodeKind.TANK: "T"}
_MOST_PARTS = 5  # in a message


class Unsupplied(InputError):
    """Demand has no source. The scheme comes along, because its map is how the user finds the gap."""

    scheme: Scheme


def assemble(
    layers: dict[str, Layer],
    terrain: Path | None,
    pattern: np.ndarray,
    plane: Plane,
    options: Options,
    say: Callable[[str], None],
) -> Scheme:
    notes = Notes([warning for layer in layers.values() for warning in layer.warnings])
    say("Joining the pipes")
    lines, nodes = lay_out(layers["pipes"], given_points(layers, plane, options, notes), plane, options, notes)
    say("Measuring the pipes")
    pipes, headloss = describe_pipes(layers["pipes"], lines, nodes, plane, options, notes)
    nodes["shown"] = (lines.degree > 0) | (nodes["where"] != "")
    mains = _mains(_name_nodes(nodes, lines, notes), nodes, pipes, options)
    nodes["customers"] = 0
    if customers := layers.get("customers"):
        say(f"Finding the pipes of {len(customers):,} customers")
        require_map(lines, nodes, plane, "to find the customers' pipes")
        demand = demands_of(customers, options.demand, notes)
        node = serve(customers, lines, (nodes["kind"] == NodeKind.JUNCTION).to_numpy(), plane, options, notes)
        nodes["demand"] += np.bincount(node, demand, len(nodes))
        nodes["customers"] = np.bincount(node, minlength=len(nodes))
    units = replace(options.units, headloss=headloss)
    scheme = Scheme(layers, options, plane, units, lines, nodes, pipes, mains, pattern, notes, terrain)
    _require_stated_units(scheme)
    _keep_what_has_a_source(scheme)
    say("Finding the elevations")
    _find_elevations(scheme)
    say("Checking the model")
    scheme.model = model_text(scheme).encode()
    notes.warnings += [*plane.warnings(), *map(_sentence, parse_model(scheme.model, "The built model").warnings)]
    return scheme


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _name_nodes(nodes: pd.DataFrame, lines: Lines, notes: Notes) -> pd.Series:
    """Returns the ids as they were given."""
    given, shown = nodes["id"].copy(), nodes[nodes["shown"]]
    nodes.loc[shown.index, "id"] = unique_ids(shown["id"].tolist(), shown["kind"].map(_PREFIXES).tolist())
    changed = np.flatnonzero((given != "") & (given != nodes["id"]))
    notes.add(RENAMED, lines.xy[changed], node=changed, detail=[f'the node "{name}"' for name in given[changed]])
    return given


def _mains(given_ids: pd.Series, nodes: pd.DataFrame, pipes: pd.DataFrame, options: Options) -> list[Main]:
    tests = {at: supply for at, supply in enumerate(options.supplies) if supply.is_test}
    reservoirs = unique_ids([""] * len(tests), ["MAIN"] * len(tests), nodes["id"].tolist())
    valves = unique_ids([""] * len(tests), ["TEST"] * len(tests), pipes["id"].tolist())
    mains = []
    for (at, test), reservoir, valve in zip(tests.items(), reservoirs, valves, strict=True):
        named = (given_ids == test.node) | (nodes["id"] == test.node) if test.node else nodes["supply"] == at
        if not len(found := np.flatnonzero(named & (nodes["kind"] == NodeKind.JUNCTION))):
            if named.any():
                raise InputError(f"{test.said}: a reservoir or tank is at that place. Give only one of the two.")
            raise InputError(f"{test.said}: there is no such junction.{did_you_mean(test.node, nodes['id'])}")
        mains.append(Main(test, int(found[0]), reservoir, valve))
    return mains


def _require_stated_units(scheme: Scheme) -> None:
    """On a map in feet, a bare elevation is as likely to be in feet as in metres."""
    if scheme.plane.system.in_feet and not scheme.options.units_stated:
        bare = [layer.matches[role].heading for layer in scheme.layers.values() for role in layer.assumed]
        bare += [supply.said for supply in scheme.options.supplies if supply.bare]
        if bare:
            raise InputError(
                f"The map is in feet, and these give no unit: {some(dict.fromkeys(bare))}. Add --units GPM if they are "
                "in feet, inches and gpm, or --units LPS if they are in metres, millimetres and L/s."
            )


def _keep_what_has_a_source(scheme: Scheme) -> None:
    lines, nodes, options = scheme.lines, scheme.nodes, scheme.options
    part = groups(lines.ends, len(nodes))
    source = (nodes["kind"] != NodeKind.JUNCTION).to_numpy(copy=True)
    source[[main.junction for main in scheme.mains]] = True
    source &= lines.degree > 0
    nodes["kept"] = np.isin(part, part[source])
    scheme.pipes["kept"] = nodes["kept"].to_numpy()[lines.ends[:, 0]]
    if not source.any():
        idle = some(nodes["id"][nodes["kind"] != NodeKind.JUNCTION])
        raise InputError(
            (f"No pipe reaches a source ({idle}). Check their ids or places, or give one" if idle else "Give a source")
            + " with --source X,Y,HEAD, --reservoirs, --tanks or --hydrant-test."
        )
    lost = np.flatnonzero(nodes["shown"] & ~nodes["kept"])
    demand = np.bincount(part, abs(nodes["demand"]), len(nodes))
    pipe_counts = np.bincount(part[lines.ends[:, 0]], minlength=len(nodes))
    marks, gaps = _nearest_to_supply(scheme, lost, part)
    order = np.argsort(-demand[part[marks]], kind="stable")
    marks, gaps = marks[order], gaps[order]
    sizes = [_part_size(pipe_counts[at], demand[at], scheme) for at in part[marks]]
    scheme.notes.add(NO_SOURCE, lines.xy[marks], node=marks, distance=gaps, detail=sizes)
    if options.leave_out or not (thirsty := int((demand[part[marks]] > 0).sum())):
        return
    places = [
        f"\n  {nodes.at[node, 'id']}{scheme.plane.place(lines.xy[node])}: {size}"
        + f", {show(gap, 'length', scheme.units)} from a pipe with a source" * bool(np.isfinite(gap))
        for node, size, gap in list(zip(marks, sizes, gaps, strict=True))[: min(thirsty, _MOST_PARTS)]
    ]
    scheme.refusal = f"{thirsty:,} {'part has' if thirsty == 1 else 'parts have'} demand and no source"
    remedy = "Add the missing pipe, or give that part a source. "
    if "start" not in scheme.layers["pipes"]:
        remedy += "A larger --snap closes small gaps, and --join-crossings joins streets that cross. "
    elif is_drawn(scheme.layers["pipes"]):
        remedy += "The pipes were joined by the nodes that they name; --column start=none joins them as drawn. "
    error = Unsupplied(
        f"{scheme.refusal}:{''.join(places)}"
        + f"\n  and {thirsty - _MOST_PARTS:,} more" * (thirsty > _MOST_PARTS)
        + f"\n{remedy}To build without such parts and their demand, add --leave-out."
    )
    error.scheme = scheme
    raise error


def _part_size(pipes: int, demand: float, scheme: Scheme) -> str:
    drawn = show(demand, "flow", scheme.units) if demand else "no demand"
    return f"{f'{pipes:,} pipe' + 's' * bool(pipes > 1) if pipes else 'on no pipe'}, {drawn}"


def _nearest_to_supply(scheme: Scheme, lost: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each part without a source, the node at which a gap is most likely, and that gap."""
    lines, gaps = scheme.lines, np.full(len(lost), np.nan)
    if len(lost) and scheme.plane.system.known and np.isfinite(lines.xy[scheme.nodes["shown"]]).all():
        fed = shapely.STRtree(lines.shapes[scheme.pipes["kept"].to_numpy()])
        gaps = fed.query_nearest(shapely.points(lines.xy[lost]), return_distance=True, all_matches=False)[1]
    best = least_of_each(part[lost], gaps)
    return lost[best], gaps[best]


def _find_elevations(scheme: Scheme) -> None:
    """A column comes first, and the terrain fills its blanks."""
    nodes, plane = scheme.nodes, scheme.plane
    wanted = np.flatnonzero(nodes["kept"] & nodes["elevation"].isna() & (nodes["kind"] != NodeKind.RESERVOIR))

    def named(rows: np.ndarray) -> str:
        first = [f"{nodes.at[row, 'id']}{plane.place(scheme.lines.xy[row])}" for row in rows[:5]]
        return some([*first, *[""] * (len(rows) - len(first))])

    if not len(wanted):
        if scheme.terrain:
            scheme.notes.warnings.append(f"{scheme.terrain.name} was not used: every node has an elevation of its own.")
        return
    if scheme.terrain is None:
        raise InputError(
            f"These nodes have no elevation: {named(wanted)}. Give a terrain model with --dem, or an elevation column "
            "with --junctions."
        )
    require_map(scheme.lines, nodes, plane, "to read the terrain")
    found = sample(scheme.terrain, scheme.lines.xy[wanted], plane, scheme.options.dem_unit)
    blank = np.isnan(found.elevation) & ~found.outside
    faults = [
        f"These nodes lie {where} {scheme.terrain.name}: {named(wanted[rows])}."
        for where, rows in (("outside", found.outside), ("on cells without data in", blank))
        if rows.any()
    ]
    if faults:
        raise InputError(f"{' '.join(faults)} Give a terrain that covers them, or their elevations with --junctions.")
    nodes.loc[wanted, "elevation"] = found.elevation
    scheme.terrain_reading = f"{len(wanted):,} from {found.reading}"
    if len(zero := wanted[found.elevation == 0]):
        scheme.notes.warnings.append(f"The terrain is exactly 0, which may stand for no data, under {named(zero)}.")
    if len(tanks := wanted[nodes["kind"].to_numpy()[wanted] == NodeKind.TANK]):
        scheme.notes.warnings.append(f"These tanks have no elevation, and were set on the ground: {named(tanks)}.")
