"""A model file: read once, simulated through a private copy, and written back with only its sizes changed."""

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
from netsize.model.text import Text, decode, split_fields, to_raw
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
        self, diameters: Mapping[int, float], roughnesses: Mapping[int, float], twins: Sequence[Twin] = ()
    ) -> bytes:
        """The original bytes with these pipes' fields changed (link index to SI value), and the twins added.

        Twins follow the last pipe, so links defined further down get new indices: match them by id.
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
        if twins:
            self._add_twins(text, lines, twins)
        return text.encode(lines)

    def _add_twins(self, text: Text, lines: list[str], twins: Sequence[Twin]) -> None:
        """EPANET wants a link above every other line that names it."""
        network, layout = self.network, self._layout
        named = [(to_raw(twin.id.encode(layout.encoding)), twin) for twin in twins]
        last_pipe = int(layout.link_lines[network.is_pipe].max())
        pipes = [patch.twin_line(lines[self._pipe_line(twin.link)], name, twin, network) for name, twin in named]
        below = {last_pipe: pipes}  # new lines, by the number of the line that they follow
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
        for after in sorted(below, reverse=True):
            patch.insert(text, lines, after, below[after])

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
