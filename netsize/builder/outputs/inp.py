"""The model as an .inp file, in the plain form that every EPANET and WNTR reads."""

from collections.abc import Iterable, Iterator

import numpy as np

from netsize.builder.inputs.layers import model_unit
from netsize.builder.names import word
from netsize.builder.scheme import Main, Scheme
from netsize.model.network import NodeKind
from netsize.spec.quantities import clock
from netsize.spec.units import DAY

_PATTERN = "daily"
_TEST_EXPONENT = 1.852  # a main's head loss grows as Hazen-Williams has it
_CURVE_STEPS = 20
_MAIN_OFFSET = 5.0  # m on the map, so that a main's reservoir does not hide its junction


def _section(name: str, header: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [
        " ".join(f"{cell:<12.12g}" if isinstance(cell, float) else f"{cell:<12}" for cell in row).rstrip()
        for row in rows
    ]
    heading = [";" + " ".join(f"{title:<12}" for title in header.split()).rstrip()] if header else []
    return "\n".join([f"[{name}]", *heading, *lines, "\n"]) if lines else ""


def _loss_curve(main: Main) -> tuple[np.ndarray, np.ndarray]:
    """Flows and head losses, through the tested point and on to twice the static pressure.

    EPANET joins the points by straight lines, which lie above the curve: between them it errs on the safe side.
    """
    test = main.test
    drop = test.static - test.residual
    beyond = np.geomspace(1, (2 * test.static / drop) ** (1 / _TEST_EXPONENT), _CURVE_STEPS + 1)
    shares = np.append(np.linspace(0, 1, _CURVE_STEPS, endpoint=False), beyond)
    return test.flow * shares, drop * shares**_TEST_EXPONENT


def model_text(scheme: Scheme) -> str:
    sections = [
        _section("TITLE", "", [[f"Built by netsize from {word(scheme.layers['pipes'].name, 50)}"]]),
        *_nodes(scheme),
        *_links(scheme),
        *_settings(scheme),
        *_map(scheme),
    ]
    return "".join(sections) + "[END]\n"


def _nodes(scheme: Scheme) -> Iterator[str]:
    nodes, length, flow = scheme.nodes[scheme.nodes["kept"]], scheme.units.length, model_unit("flow", scheme.units)[1]
    junctions, reservoirs, tanks = (nodes[nodes["kind"] == kind] for kind in NodeKind)
    pattern = [_PATTERN * bool(len(scheme.pattern))] * len(junctions)
    rows = zip(junctions["id"], junctions["elevation"] / length, junctions["demand"] / flow, pattern, strict=True)
    yield _section("JUNCTIONS", "ID Elevation Demand Pattern", rows)
    heads = list(zip(reservoirs["id"], reservoirs["head"] / length, strict=True))
    for main in scheme.mains:
        heads.append((main.reservoir_id, (nodes.at[main.junction, "elevation"] + main.test.static) / length))
    yield _section("RESERVOIRS", "ID Head", heads)
    sizes = tanks[["elevation", "initial_level", "min_level", "max_level", "diameter"]].to_numpy() / length
    tank_rows = ([name, *size, 0] for name, size in zip(tanks["id"], sizes, strict=True))
    yield _section("TANKS", "ID Elevation InitLevel MinLevel MaxLevel Diameter MinVolume", tank_rows)


def _links(scheme: Scheme) -> Iterator[str]:
    units, ids, pipes = scheme.units, scheme.nodes["id"].to_numpy(), scheme.pipes[scheme.pipes["kept"]]
    columns = [
        pipes["id"],
        *ids[scheme.lines.ends[pipes.index]].T,
        (pipes["length"] / units.length).round(4),
        pipes["diameter"] / units.diameter,
        pipes["roughness"] / units.roughness,
        pipes["minor_loss"],
        pipes["status"],
    ]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    yield _section("PIPES", "ID Node1 Node2 Length Diameter Roughness MinorLoss Status", rows)
    bore, flow = 24 if units.us else 600, model_unit("flow", units)[1]
    valves = ([m.valve_id, m.reservoir_id, ids[m.junction], bore, "GPV", m.valve_id, 0] for m in scheme.mains)
    yield _section("VALVES", "ID Node1 Node2 Diameter Type Curve MinorLoss", valves)
    points = ((main.valve_id, *point) for main in scheme.mains for point in zip(*_loss_curve(main), strict=True))
    yield _section("CURVES", "ID Flow HeadLoss", ([name, q / flow, h / units.length] for name, q, h in points))
    tagged = [("NODE", scheme.nodes[scheme.nodes["kept"]]), ("LINK", pipes)]
    tags = (
        [kind, name, word(tag, 200)]
        for kind, rows in tagged
        for name, tag in zip(rows["id"].tolist(), rows["tag"].tolist(), strict=True)
        if tag
    )
    yield _section("TAGS", "", tags)


def _settings(scheme: Scheme) -> Iterator[str]:
    factors = scheme.pattern
    yield _section("PATTERNS", "ID Factors", ([_PATTERN, *factors[at : at + 6]] for at in range(0, len(factors), 6)))
    times = [["Duration", "0:00"]]
    if len(factors):
        step = DAY // len(factors)
        steps = {"Pattern": step, "Hydraulic": min(step, 3600), "Report": min(step, 3600)}
        times = [["Duration", "24:00"], *([f"{name} Timestep", clock(value)] for name, value in steps.items())]
    yield _section("TIMES", "", times)
    options = {"Units": scheme.units.flow_unit, "Headloss": scheme.units.headloss}
    yield _section("OPTIONS", "", [*options.items(), ["Demand Multiplier", scheme.options.peak_factor]])


def _map(scheme: Scheme) -> Iterator[str]:
    lines, nodes, plane = scheme.lines, scheme.nodes, scheme.plane
    placed = np.flatnonzero(nodes["kept"] & nodes["x"].notna())
    mains = [main for main in scheme.mains if main.junction in placed]
    ids = [*nodes["id"][placed], *(main.reservoir_id for main in mains)]
    xy = np.vstack([lines.xy[placed], lines.xy[[main.junction for main in mains]] + _MAIN_OFFSET])
    yield _section("COORDINATES", "Node X Y", zip(ids, *plane.to_map(xy).T.tolist(), strict=True))
    kept = lines.only(scheme.pipes["kept"].to_numpy())
    owners = np.repeat(scheme.pipes["id"][scheme.pipes["kept"]].to_numpy(), kept.bend_counts)
    yield _section("VERTICES", "Link X Y", zip(owners, *plane.to_map(kept.bends).T.tolist(), strict=True))
