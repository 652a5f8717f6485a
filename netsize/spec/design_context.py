"""What the parts of the design loader share: the model, the settings' origin, and the record of what was read."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netsize.errors import InputError
from netsize.spec.design import Catalog
from netsize.spec.design_text import Key, Origin
from netsize.spec.quantities import show
from netsize.spec.selection import NetworkLike, Selector
from netsize.spec.tables import Table, read_table
from netsize.spec.text import some

# In summary.json: the ending of a key, and its units per SI unit.
_RECORDED_IN = {
    "pressure": ("m", 1.0),
    "length": ("m", 1.0),
    "diameter": ("mm", 1e3),
    "velocity": ("m_s", 1.0),
    "flow": ("lps", 1e3),
    "slope": ("m_per_km", 1e3),
    "fraction": ("percent", 1e2),
}


def setting(name: str, value: float, kind: str) -> dict[str, float | None]:
    """One entry for summary.json. A lifted limit is null, as JSON has no infinity."""
    ending, factor = _RECORDED_IN[kind]
    return {f"{name}_{ending}": float(f"{value * factor:.12g}") if math.isfinite(value) else None}


class Context:
    def __init__(self, origin: Origin, network: NetworkLike) -> None:
        self.origin, self.network = origin, network
        self.junctions = Selector.junctions(network)
        self.pipes = Selector.pipes(network)
        self.links = Selector.links(network)
        self.settings: dict[str, Any] = {}
        self.readings: dict[str, str] = {}
        self.warnings: list[str] = []
        self.whole_catalogs: list[Catalog] = []  # one for each of the design's catalogs, before any size is left out

    def quantity(self, key: Key, value: Any, kind: str, *, none: float | None = None, zero: bool = False) -> float:
        return self.origin.quantity(key, value, kind, self.network.units, none=none, zero=zero)

    def select(self, selector: Selector, patterns: Sequence[str], key: Key) -> np.ndarray:
        """A selection that must not be empty."""
        if not patterns:
            raise InputError(f"{self.origin.where(key)}: the list is empty. Name a {selector.kind}, or delete it.")
        return selector.select(patterns, self.origin, key)

    def table(self, key: Key, name: str | Path, headings: Collection[str]) -> Table:
        with self.origin.at(key):
            return read_table(self.origin.file(key, name), headings)

    def show(self, value: float, kind: str) -> str:
        return show(value, kind, self.network.units)

    def link_names(self, links: np.ndarray) -> str:
        return some(self.network.link_ids[link] for link in links)

    def note(self, name: str, value: Any, reading: str | None = None, reading_key: str | None = None) -> None:
        self.settings[name] = value
        self.readings[reading_key or name] = reading or str(value)

    def note_quantity(self, name: str, value: float, kind: str) -> None:
        """Record a setting. A limit that is not set is left out of what people read."""
        self.settings |= setting(name, value, kind)
        if math.isfinite(value):
            self.readings[name] = self.show(value, kind)

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)
