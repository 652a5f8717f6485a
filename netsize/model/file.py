"""A model file: read once, simulated through a private copy, and written back with only what was chosen changed."""

import importlib.util
import os
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netsize.errors import InputError
from netsize.model import patch, reader
from netsize.model.extras import own_reactions
from netsize.model.fields import number
from netsize.model.network import Network
from netsize.model.normal_form import engine_text
from netsize.model.patch import Twin
from netsize.model.sections import Block
from netsize.model.text import decode, readable, split_fields, to_raw
from netsize.spec.text import similar_file, some

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel

__all__ = ["ModelFile", "Twin", "parse_model", "read_model"]


class _Layout(NamedTuple):
    encoding: str  # of the ids
    link_lines: np.ndarray  # line numbers
    blocks: list[Block]
    link_tags: list[str]  # raw
    reactions: dict[int, dict[str, float]]  # of the pipes that have coefficients of their own
    node_lines: np.ndarray
    curve_ids: list[str]  # raw
    speeds: dict[int, float]  # by pump, as under [PUMPS]

    def blocks_of(self, section: str) -> list[range]:
        return [block.lines for block in self.blocks if block.name == section]


@dataclass(frozen=True, eq=False)
class ModelFile:
    name: str  # for messages
    path: Path | None
    data: bytes = field(repr=False)  # the original
    network: Network = field(repr=False)
    engine_text: bytes = field(repr=False)  # for EPANET 2.2; in LPS where the file is in CMS
    warnings: tuple[str, ...]
    _layout: _Layout = field(repr=False)

    @property
    def stem(self) -> str:
        return Path(self.name).stem

    @property
    def setting_pressure_unit(self) -> float:
        """In metres of head, the unit of the engine's valve settings."""
        units, psi_per_metre = self.network.units, 0.4333 / 0.3048  # EPANET's own rounding
        per_metre = psi_per_metre if units.us else 6.895 * psi_per_metre if b"\nPRESSURE KPA" in self.engine_text else 1
        return 1 / (per_metre * units.specific_gravity)

    def valve_setting(self, link: int) -> float:
        """In the engine's units, as under [VALVES]. The engine forgets it if the valve has a fixed status."""
        found = re.search(rb"(?m)^l%d \S+ \S+ \S+ [A-Z]{3} (\S+)" % (link + 1), self.engine_text)
        assert found is not None
        return float(found[1])

    def pump_speed(self, link: int) -> float:
        """As under [PUMPS]. The engine forgets it if [STATUS] stops the pump with a speed of 0."""
        return self._layout.speeds.get(link, 0.0)

    def require_diameters(self, but: Container[int] = ()) -> None:
        """A pipe of diameter 0 is simulated with a stand-in, on which no verdict may rest."""
        network = self.network
        blank = np.flatnonzero(network.is_pipe & (network.diameter == 0)).tolist()
        if left := [link for link in blank if link not in but]:
            names = some(f"{network.link_ids[link]} (line {self._layout.link_lines[link]})" for link in left)
            raise InputError(
                f"{self.name}: these pipes have a diameter of 0, so the model cannot be judged: {names}. "
                "Give their diameters, or let `netsize size` size them."
            )

    def patched(
        self,
        diameters: Mapping[int, float],
        roughnesses: Mapping[int, float],
        twins: Sequence[Twin] = (),
        duties: Mapping[int, tuple[float, float]] | None = None,
        rises: Mapping[int, float] | None = None,
    ) -> bytes:
        """The original bytes with these pipes' fields changed (link index to SI value), and the twins added.

        Twins follow the last pipe, so links defined further down get new indices: match them by id.
        Each pump in `duties` gets a new curve of that flow and head, and each node in `rises` is raised.
        """
        text, network = decode(self.data), self.network
        self.require_diameters(but=diameters)
        lines = list(text.lines)
        for position, values, old, unit in [
            (patch.DIAMETER_FIELD, diameters, network.diameter, network.units.diameter),
            (patch.ROUGHNESS_FIELD, roughnesses, network.roughness, network.units.roughness),
        ]:
            for link, value in values.items():
                at, new = self._pipe_line(link), patch.written(value / unit)
                if value != old[link] and float(new) != number(split_fields(lines[at])[position], "size"):
                    lines[at] = patch.with_field(lines[at], position, new)
        for node, rise in (rises or {}).items():
            at = int(self._layout.node_lines[node]) - 1
            height = patch.written((network.elevation[node] + rise) / network.units.length)
            lines[at] = patch.with_field(lines[at], patch.HEIGHT_FIELD, height)
        below = self._twin_lines(lines, twins) if twins else {}
        if duties:
            after, curves = self._give_curves(lines, duties)
            below[after] = [*below.get(after, []), *curves]
        for after in sorted(below, reverse=True):
            patch.insert(text, lines, after, below[after])
        return text.encode(lines)

    def _give_curves(self, lines: list[str], duties: Mapping[int, tuple[float, float]]) -> tuple[int, list[str]]:
        """Point the pumps' lines at new curves. Gives those curves' lines, and the line that they are to follow."""
        layout, network, new = self._layout, self.network, []
        taken = (readable(name, layout.encoding) for name in layout.curve_ids)
        names = patch.unused_ids((network.link_ids[link] for link in duties), taken, layout.encoding, "_duty")
        for (link, (flow, head)), name in zip(duties.items(), names, strict=True):
            at, raw = int(layout.link_lines[link]) - 1, to_raw(name.encode(layout.encoding))
            lines[at] = patch.with_curve(lines[at], raw)
            point = patch.written(flow / network.units.flow), patch.written(head / network.units.length)
            new += [";PUMP: duty chosen by netsize", " ".join([raw, *point])]
        blocks = layout.blocks_of("CURVES")
        after = patch.last_entry(lines, blocks) or max((block.start for block in blocks), default=0)
        if 0 < after < len(lines):
            return after, new
        first = min(layout.link_lines[link] for link in duties)
        header = max(block.lines.start for block in layout.blocks if block.lines.start < first)
        return header - 1, ["[CURVES]", *new]

    def engine_text_with(self, duties: Mapping[int, tuple[float, float]], heights: Mapping[int, float]) -> bytes:
        """With one-point curves for these pumps, and these sources at other heights, in the engine's units."""
        text, curves = self.engine_text.decode(), "spare 1 1\n"
        for link, (flow, head) in duties.items():
            text = re.sub(rf"(?m)^(l{link + 1} \S+ \S+) (HEAD|POWER) \S+", rf"\1 HEAD d{link + 1}", text, count=1)
            curves += f"d{link + 1} {flow} {head}\n"
        for node, height in heights.items():
            text = re.sub(rf"(?m)^(n{node + 1}) \S+", rf"\1 {height}", text, count=1)
        return text.replace("[CONTROLS]", f"{curves}[CONTROLS]").encode()

    def _twin_lines(self, lines: list[str], twins: Sequence[Twin]) -> dict[int, list[str]]:
        """By the number of the line that they follow. EPANET wants a link above every other line that names it."""
        network, layout = self.network, self._layout
        named = [(to_raw(twin.id.encode(layout.encoding)), twin) for twin in twins]
        last_pipe = int(layout.link_lines[network.is_pipe].max())
        pipes = [patch.twin_line(lines[self._pipe_line(twin.link)], name, twin, network) for name, twin in named]
        below = {last_pipe: pipes}
        header = max((block.start for block in layout.blocks_of("VERTICES")), default=0)
        if last_pipe < header < len(lines):
            points = ((name, point) for name, twin in named for point in patch.twin_vertices(network, twin.link))
            below[header] = [f"{name} {x:.12g} {y:.12g}" for name, (x, y) in points]
        inherited = [
            patch.inherited_lines(name, layout.link_tags[twin.link], layout.reactions.get(twin.link, {}))
            for name, twin in named
        ]
        for section in inherited[0]:
            new = [line for each in inherited for line in each[section]]
            if (last := patch.last_entry(lines, layout.blocks_of(section))) > last_pipe:
                below[last] = new
            elif new:
                pipes += [f"[{section}] ;for {named[0][0]} and any other twins", *new, f"[PIPES] ;after {named[0][0]}"]
        return below

    def _pipe_line(self, link: int) -> int:
        if not self.network.length[link]:
            raise ValueError(f"link {self.network.link_ids[link]} is not a pipe")
        return int(self._layout.link_lines[link]) - 1

    def twin_ids(self, links: Iterable[int]) -> list[str]:
        """A new, valid id for a twin of each link."""
        ids = self.network.link_ids
        return list(patch.unused_ids((ids[link] for link in links), ids, self._layout.encoding))

    def to_wntr(self) -> "WaterNetworkModel":
        """A new WNTR model that means what the file means to EPANET."""
        from netsize.model.wntr_model import to_wntr

        return to_wntr(reader.read(self.data, self.name), self.name)


def parse_model(data: bytes, name: str) -> ModelFile:
    """Read a model from its bytes. Raises InputError, listing its faults."""
    reading = reader.read(data, name)
    links, own = list(reading.contents.links), own_reactions(reading.contents)
    layout = _Layout(
        reading.encoding,
        np.array([link.line for link in links]),
        reading.blocks,
        [link.tag for link in links],
        {at: own[link] for at, link in enumerate(links) if link in own},
        np.array([node.line for node in reading.contents.nodes]),
        list(reading.contents.curves.by_id),
        {link.index: link.own_speed for link in links if link.own_speed},
    )
    return ModelFile(name, None, data, reading.network, engine_text(reading), reading.warnings, layout)


def read_model(source: "str | os.PathLike[str] | WaterNetworkModel") -> ModelFile:
    """Read an .inp file, a network that WNTR ships (by name), or a WaterNetworkModel."""
    if not isinstance(source, str | os.PathLike):
        from netsize.model.wntr_model import from_wntr

        return parse_model(*from_wntr(source))
    try:
        path = _find(Path(source))
        reader.check_file_size(path.stat().st_size, path.name)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}.") from None
    return replace(parse_model(data, path.name), path=path)


def _find(path: Path) -> Path:
    if path.is_file():
        return path
    wntr = importlib.util.find_spec("wntr")
    shipped = sorted(Path(wntr.origin).parent.glob("library/networks/*.inp")) if wntr and wntr.origin else []
    for network in shipped:
        if str(path).lower() == network.stem.lower():
            return network
    problem = "is not a file." if path.exists() else f"does not exist.{similar_file(path)}"
    names = ", ".join(network.stem for network in shipped)
    raise InputError(f"{path} {problem} Give the path of an EPANET .inp file, or one of the examples {names}.")
