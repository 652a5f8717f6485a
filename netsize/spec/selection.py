"""From ids, globs and tags to indices."""

import fnmatch
import re
import unicodedata
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from netsize.errors import InputError
from netsize.spec.design_text import Key, Origin
from netsize.spec.tables import Table
from netsize.spec.text import did_you_mean
from netsize.spec.units import Units


class NetworkLike(Protocol):
    """What a design needs to know of a model."""

    @property
    def units(self) -> Units: ...
    @property
    def node_ids(self) -> Sequence[str]: ...
    @property
    def node_tags(self) -> Sequence[str]: ...
    @property
    def is_junction(self) -> np.ndarray: ...
    @property
    def link_ids(self) -> Sequence[str]: ...
    @property
    def link_tags(self) -> Sequence[str]: ...
    @property
    def is_pipe(self) -> np.ndarray: ...
    @property
    def diameter(self) -> np.ndarray: ...
    @property
    def pumps(self) -> np.ndarray: ...
    @property
    def duration(self) -> int: ...


class Selector:
    """Finds elements of one kind, such as the pipes among the links."""

    def __init__(self, kind: str, ids: Sequence[str], tags: Sequence[str], eligible: np.ndarray, others: str) -> None:
        self.kind, self.ids, self.tags, self.eligible, self.others = kind, ids, tags, eligible, others

    @classmethod
    def junctions(cls, network: NetworkLike) -> "Selector":
        return cls("junction", network.node_ids, network.node_tags, network.is_junction, "a tank or reservoir")

    @classmethod
    def pipes(cls, network: NetworkLike) -> "Selector":
        return cls("pipe", network.link_ids, network.link_tags, network.is_pipe, "a pump or valve")

    @classmethod
    def links(cls, network: NetworkLike) -> "Selector":
        return cls("link", network.link_ids, network.link_tags, np.ones(len(network.link_ids), bool), "")

    def select(self, patterns: Sequence[str], origin: Origin, key: Key) -> np.ndarray:
        """The sorted indices of all that match. Each pattern must match something."""
        found: list[int] = []
        for pattern in patterns:
            matches = self._match(pattern)
            if not matches and pattern != "*":
                raise InputError(f"{origin.where(key, pattern)}: {self._why_not(pattern)}")
            found += matches
        return np.unique(np.array(found, dtype=np.intp))

    def rows(self, table: Table, *headings: str) -> np.ndarray:
        """The element that each row of a table names, by its exact id. None may be named twice."""
        rows: dict[int, int] = {}
        for row, name in enumerate(table.text(*headings)):
            # An apostrophe in front keeps a spreadsheet from reading an id as a number or formula.
            index = self._find(name if name in self._index else name.removeprefix("'"))
            if index is None or not self.eligible[index]:
                raise InputError(f"{table.where(row)}: {self._no_such_id(name)}")
            if rows.setdefault(index, row) != row:
                first = table.lines[rows[index]]
                raise InputError(f'{table.where(row)}: {self.kind} "{name}" is also on line {first}. Keep one row.')
        return np.array(list(rows), dtype=np.intp)

    def _find(self, name: str) -> int | None:
        if name in self._index:
            return self._index[name]
        # An accent may be part of its letter or stand beside it; the two look the same.
        forms = (unicodedata.normalize(form, name) for form in ("NFC", "NFD"))
        return next((self._index[form] for form in forms if form in self._index), None)

    def _match(self, pattern: str) -> list[int]:
        if pattern == "*":
            return np.flatnonzero(self.eligible).tolist()
        if (index := self._find(pattern)) is not None:
            return [index] if self.eligible[index] else []
        if tag := _tag(pattern):
            names = [tag] if tag in self._tagged else filter(_glob(tag).match, self._tagged)
            return [index for name in names for index in self._tagged[name]]
        # Only ids that start with the glob's plain prefix can match, and those lie together when sorted.
        prefix = re.split(r"[*?\[]", pattern)[0]
        candidates = self._sorted[bisect_left(self._sorted, prefix) : bisect_left(self._sorted, prefix + "\U0010ffff")]
        return [self._index[name] for name in filter(_glob(pattern).match, candidates)]

    def _why_not(self, pattern: str) -> str:
        if tag := _tag(pattern):
            hint = did_you_mean(tag, self._tagged) if self._tagged else f" The model's [TAGS] name no {self.kind}."
            return f'no {self.kind} has the tag "{tag}".{hint}'
        if pattern not in self._index and re.search(r"[*?\[]", pattern):
            other_case = next(filter(re.compile(fnmatch.translate(pattern), re.IGNORECASE).match, self._sorted), None)
            hint = f' Letter case matters: there is "{other_case}".' if other_case else ""
            return f'no {self.kind} matches "{pattern}".{hint or did_you_mean(pattern, self._sorted)}'
        if pattern in self._tagged:
            return f'the model has no {self.kind} "{pattern}". Did you mean "tag:{pattern}"?'
        return self._no_such_id(pattern)

    def _no_such_id(self, name: str) -> str:
        if name in self._index:
            return f'"{name}" is {self.others}, not a {self.kind}. Take it out.'
        hint = did_you_mean(name, self._sorted)
        if not name.isascii():
            hint += " If its letters look wrong here, save this file and the model as UTF-8."
        return f'the model has no {self.kind} "{name}".{hint}'

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.ids)}

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self.ids[index] for index in np.flatnonzero(self.eligible).tolist())

    @cached_property
    def _tagged(self) -> dict[str, list[int]]:
        tagged = defaultdict(list)
        for index in np.flatnonzero(self.eligible).tolist():
            if self.tags[index]:
                tagged[self.tags[index]].append(index)
        return dict(tagged)


def _tag(pattern: str) -> str:
    return pattern[4:].strip() if pattern[:4].casefold() == "tag:" else ""


def _glob(pattern: str) -> re.Pattern[str]:
    return re.compile(fnmatch.translate(pattern))
