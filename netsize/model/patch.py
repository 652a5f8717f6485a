"""New sizes, parallel pipes, pump curves and source heights, written into a file's own lines."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

import numpy as np

from netsize.model.fields import DECIMAL
from netsize.model.limits import MAX_ID_BYTES
from netsize.model.network import LinkKind, Network
from netsize.model.text import COMMENT, FIELD, Text, split_fields
from netsize.spec.units import WRITTEN_DECIMALS

HEIGHT_FIELD, DRIVE_FIELD, DIAMETER_FIELD, ROUGHNESS_FIELD = 1, 3, 4, 5
_TWIN_OFFSET = 0.03  # of the drawn length


class Twin(NamedTuple):
    """A new pipe beside link number `link`, with its ends and length. Diameter and roughness are SI."""

    link: int
    id: str
    diameter: float
    roughness: float


def written(value: float) -> str:
    return f"{value:.{WRITTEN_DECIMALS}f}".rstrip("0").rstrip(".")


def _field_matches(line: str) -> list[re.Match[str]]:
    return list(FIELD.finditer(COMMENT.split(line, maxsplit=1)[0]))


def with_field(line: str, position: int, new: str) -> str:
    """The line with one field replaced. Where spaces pad it to a column, the next field stays in place."""
    start, end = _field_matches(line)[position].span()
    rest = line[end:].lstrip(" ")
    spaces = len(line) - end - len(rest)
    tabbed = rest.startswith("\t")
    if rest.strip("\r") and spaces > (not tabbed):
        spaces = max(spaces + end - start - len(new), not tabbed)
    return line[:start] + new + " " * spaces + rest


def with_curve(line: str, raw_id: str) -> str:
    """A pump's line, with this curve in place of its old one or its power. Its speed and pattern stay."""
    fields = _field_matches(line)[DRIVE_FIELD:]
    if DECIMAL.fullmatch(fields[0][0]):  # EPANET 1 had the curve itself on the line
        return f"{line[: fields[0].start()]}HEAD {raw_id}{line[fields[-1].end() :]}"
    for at in range(0, len(fields) - 1, 2):
        word = fields[at][0].strip('"').upper()
        if word.startswith("POWE"):
            line = with_field(line, DRIVE_FIELD + at, "HEAD")
        if word.startswith(("POWE", "HEAD")):
            line = with_field(line, DRIVE_FIELD + at + 1, raw_id)
    return line


def twin_line(original: str, raw_id: str, twin: Twin, network: Network) -> str:
    """Laid out like the original's line, as far as that goes."""
    line = original[: _field_matches(original)[ROUGHNESS_FIELD].end()]
    line = with_field(line, ROUGHNESS_FIELD, written(twin.roughness / network.units.roughness))
    line = with_field(line, DIAMETER_FIELD, written(twin.diameter / network.units.diameter))
    status = "CV" if network.link_kind[twin.link] == LinkKind.CHECK_VALVE_PIPE else "Open"
    gap = "\t" if "\t" in line else " "
    return gap.join([with_field(line, 0, raw_id), "0", status])


def twin_vertices(network: Network, link: int) -> np.ndarray:
    """The link's drawn path, set a little to one side; no points if it is not drawn."""
    start, end = network.coordinates[network.ends[link]]
    path = np.vstack([start, *network.vertices.get(link, []), end])
    chord, length = end - start, np.hypot(*np.diff(path, axis=0).T).sum()
    if not length > 0:
        return np.empty((0, 2))
    across = np.array([-chord[1], chord[0]]) / np.hypot(*chord) if chord.any() else np.array([0.0, 1.0])
    path[0], path[-1] = 0.9 * path[0] + 0.1 * path[1], 0.9 * path[-1] + 0.1 * path[-2]
    return path + _TWIN_OFFSET * length * across


def inherited_lines(raw_id: str, tag: str, reactions: Mapping[str, float]) -> dict[str, list[str]]:
    """By section, the lines that give a twin its pipe's tag, and its own BULK and WALL coefficients."""
    quoted = tag if tag.split() == [tag] else f'"{tag}"'
    return {
        "TAGS": [f"LINK {raw_id} {quoted}"] if tag else [],
        "REACTIONS": [f"{kind} {raw_id} {value!r}" for kind, value in reactions.items()],
    }


def last_entry(lines: list[str], blocks: Iterable[range]) -> int:
    """The number of a section's last line that holds something; 0 if none does."""
    return max((next((at + 1 for at in reversed(block) if split_fields(lines[at])), 0) for block in blocks), default=0)


def insert(text: Text, lines: list[str], after: int, new: Iterable[str]) -> None:
    """Add lines below line number `after`; or above it, if it is the last and has no line end."""
    after = min(after, len(lines) - 1)
    end = "\r" if text.newline == "\n" and lines[after - 1].endswith("\r") else ""
    lines[after:after] = [line + end for line in new]


def unused_ids(bases: Iterable[str], taken: Iterable[str], encoding: str, ending: str = "_twin") -> Iterator[str]:
    """A new id for each base. None repeats another even in a different letter case, which GIS files ignore."""
    used = {name.casefold() for name in taken}
    tried: dict[str, Iterator[int]] = {}
    for base in bases:
        stem = re.sub(r'[\s"]', "_", base).encode(encoding)[: MAX_ID_BYTES - len(ending)].decode(encoding, "ignore")
        for number in tried.setdefault(stem, count(1)):
            suffix = f"{ending}{number if number > 1 else ''}"
            name = stem.encode(encoding)[: MAX_ID_BYTES - len(suffix)].decode(encoding, "ignore") + suffix
            if name.casefold() not in used:
                used.add(name.casefold())
                yield name
                break
