"""Each pipe's id, length, diameter, roughness, status and material."""

import numpy as np
import pandas as pd

from netsize.builder.inputs.headings import fold
from netsize.builder.inputs.layers import Layer
from netsize.builder.inputs.options import Options
from netsize.builder.inputs.systems import Plane
from netsize.builder.layout import is_drawn, require_map
from netsize.builder.lines import Lines
from netsize.builder.names import unique_ids, word
from netsize.builder.notes import RENAMED, Notes
from netsize.errors import InputError
from netsize.spec.quantities import display_unit
from netsize.spec.text import some
from netsize.spec.units import INCH

_SHORTEST = 0.01  # m; EPANET refuses a length of 0
_DIAMETERS = (0.01, 5.0)  # m
# By head-loss formula: the roughness where none is given, and the span of real pipes, in SI.
_ROUGHNESS = {"H-W": (130.0, 20.0, 200.0), "D-W": (1e-4, 0.0, 0.03), "C-M": (0.011, 0.005, 0.1)}
_STATUSES = {"": "Open", "open": "Open", "closed": "Closed", "cv": "CV", "checkvalve": "CV"}


def describe_pipes(
    layer: Layer, lines: Lines, nodes: pd.DataFrame, plane: Plane, options: Options, notes: Notes
) -> tuple[pd.DataFrame, str]:
    """A row for each line, and the head-loss formula. The pieces of a split line share its minor loss."""

    def each(values: np.ndarray, added: object) -> np.ndarray:
        return np.append(values, np.array([added], dtype=values.dtype))[lines.row]

    ids = _ids(layer, lines, notes)
    length, share = _lengths(layer, lines, nodes, ids, plane, notes)
    diameter, (headloss, roughness) = each(_diameters(layer), np.nan), _roughnesses(layer, options)
    minor_loss = np.nan_to_num(layer.numbers("minor_loss"))
    layer.require(minor_loss >= 0, "a minor loss cannot be negative")
    facts = {
        "id": ids,
        "length": length,
        "given": ~np.isnan(diameter),
        "diameter": np.nan_to_num(diameter, nan=12 * INCH if options.units.us else 0.3),
        "roughness": np.nan_to_num(each(roughness, np.nan), nan=_ROUGHNESS[headloss][0]),
        "minor_loss": each(minor_loss, 0.0) * share,
        "status": each(_statuses(layer, notes), "Open"),
        "tag": each(np.array([word(text, 200) for text in layer.text("material")], dtype=object), ""),
    }
    return pd.DataFrame(facts), headloss


def _ids(layer: Layer, lines: Lines, notes: Notes) -> list[str]:
    """The pieces of a split line P7 are P7_1, P7_2 and so on."""
    given = layer.text("id")
    if not is_drawn(layer):
        layer.require(~pd.Series(given).duplicated().to_numpy() | (given == ""), "another pipe has this id. Change one")
    own = unique_ids(given.tolist(), ["P"] * len(given))
    rows, first = np.unique(lines.row, return_index=True)
    changed = first[np.array([row >= 0 and given[row] not in ("", own[row]) for row in rows], dtype=bool)]
    detail = [f'the pipe "{given[row]}"' for row in lines.row[changed]]
    notes.add(RENAMED, lines.xy[lines.ends[changed, 0]], pipe=changed, detail=detail)
    by_row = pd.Series(lines.row).groupby(lines.row)
    split = (by_row.transform("size") > 1).to_numpy() | (lines.row < 0)
    ids = np.array([*own, ""], dtype=object)[lines.row]
    numbers = by_row.cumcount().to_numpy()[split] + 1
    pieces = [name and f"{word(name, 24)}_{number}" for name, number in zip(ids[split], numbers, strict=True)]
    ids[split] = unique_ids(pieces, ["FEED"] * len(pieces), own)
    return ids.tolist()


def _lengths(
    layer: Layer, lines: Lines, nodes: pd.DataFrame, ids: list[str], plane: Plane, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Also each piece's share of its line. A layer's bare `length` may be in any unit, so the drawing overrules it."""
    match = layer.matches.get("length")
    trusted = match is None or not is_drawn(layer) or bool(match.unit or match.asked)
    try:
        given = layer.numbers("length")
    except InputError:
        if trusted:
            raise
        given = np.full(len(layer), np.nan)
    if trusted:
        layer.require(~(given <= 0), "a length must be above 0. Correct it, or leave it empty to have it measured")
    else:
        layer.pass_over("length")
    given = np.append(given, np.nan)[lines.row]
    if np.isnan(given).any():
        blank = lines.row[np.isnan(given).argmax()]
        if not plane.placed:
            layer.require_column("length")
            raise InputError(f"{layer.where(blank)}: the length is empty. Fill it in, or give the nodes' coordinates.")
        require_map(lines, nodes, plane, "to measure the pipes that have no length")
        if match and trusted and len(blanks := np.flatnonzero(np.isnan(given) & (lines.row >= 0))):
            names = some(ids[at] for at in blanks)
            notes.warnings.append(f'These pipes have no "{match.heading}", and were measured on the map: {names}.')
    drawn = np.full(len(lines), np.nan)
    if plane.system.known:
        inside = np.diff(lines.owner) == 0
        drawn = np.bincount(lines.owner[1:][inside], plane.distances(lines.points)[inside]).clip(_SHORTEST)
    share = np.nan_to_num(drawn / np.bincount(lines.row + 1, drawn)[lines.row + 1], nan=1.0)
    given = given * share
    if is_drawn(layer) and len(odd := np.flatnonzero(abs(given - drawn) > np.maximum(0.1 * drawn, 1.0))) and match:
        used = "The column was used." if trusted else "The drawing was used."
        other = "length=none" if trusted else f'"length={match.heading}"'
        notes.warnings.append(
            f'"{match.heading}" differs by over 10 % from the drawn length of these pipes: '
            f"{some(ids[at] for at in odd)}. {used} For the other, add --column {other}."
        )
    return np.where(trusted & ~np.isnan(given), given, drawn), share


def _diameters(layer: Layer) -> np.ndarray:
    """A GIS writes 0 for a number that nobody entered."""
    diameter = layer.numbers("diameter")
    diameter = np.where(diameter == 0, np.nan, diameter)
    if "diameter" in layer:
        heading, given = layer.matches["diameter"].heading, diameter[~np.isnan(diameter)]
        inches = "diameter" in layer.assumed and len(given) and np.median(given) < 0.018
        layer.require(
            ~((diameter < _DIAMETERS[0]) | (diameter > _DIAMETERS[1]) | (inches & (diameter < 0.018))),
            f"no pipe has this diameter, read as {layer.readings['diameter']}. Correct it, or give the column's unit, "
            f'as with --column "pipes.diameter={heading} ({"mm" if layer.units.us else "in"})"',
        )
    return diameter


def _roughnesses(layer: Layer, options: Options) -> tuple[str, np.ndarray]:
    """A heading with a unit of length holds sand roughness, which means Darcy-Weisbach."""
    match = layer.matches.get("roughness")
    headloss = options.headloss or ("D-W" if match and match.unit else "H-W")
    values = layer.numbers("roughness", bare=display_unit("roughness", options.units) if headloss == "D-W" else ("", 1))
    values = np.where(values == 0, np.nan, values)
    _, least, most = _ROUGHNESS[headloss]
    layer.require(
        ~((values < least) | (values > most)),
        f"no pipe has this roughness under {headloss}. Correct it, or name its formula with --headloss H-W, D-W or C-M",
    )
    return headloss, values


def _statuses(layer: Layer, notes: Notes) -> np.ndarray:
    """In a GIS, a status is as often "active" or "abandoned" as it is EPANET's."""
    texts = layer.text("status")
    statuses = {text: _STATUSES.get(fold(text)) for text in set(texts)}
    if odd := sorted(text for text, status in statuses.items() if not status):
        notes.warnings.append(
            f'Pipes whose "{layer.matches["status"].heading}" is not Open, Closed or CV were built open: {some(odd)}. '
            "Take out of the layer any that are not in service."
        )
    return np.array([statuses[text] or "Open" for text in texts], dtype=object)
