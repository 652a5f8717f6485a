"""A design file's text: TOML as Notepad and word processors save it, and the line on which each key stands."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from netsize.errors import InputError
from netsize.spec.quantities import parse_quantity, show
from netsize.spec.text import decode, read_bytes
from netsize.spec.units import Units

Key = tuple[str | int, ...]  # such as ("case", 0, "closed")

_ABSURD = 1e4  # in SI: no pressure head, level or flow comes near it
_TYPOGRAPHY = str.maketrans("“”„«»‘’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{MINUS SIGN}", '"""""\'\'  -')
_PATH_VALUE = re.compile(r'(?i)(\b(?:catalog|node.limits|link.limits|slopes|flows)\s*=\s*)"([^"\n]*\\[^"\n]*)"')
_HEADER = re.compile(r"\s*(\[\[?)\s*([A-Za-z_][\w. -]*?)\s*\]")
_ASSIGNMENT = re.compile(r"""\s*([\w. "'-]+?)\s*=""")


def fold_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip(" \"'")).casefold()


@dataclass(frozen=True)
class Origin:
    """Where settings came from. That decides what their numbers and paths mean, and how a fault is named."""

    path: Path | None = None  # None for a dict
    text: str = ""
    flags: Mapping[Key, str] = field(default_factory=dict)  # overridden keys, with the names that their user knows
    files: list[Path] = field(default_factory=list)  # those that settings have named so far

    def with_flags(self, flags: Mapping[Key, str]) -> "Origin":
        return replace(self, flags=flags)

    def where(self, key: Key, value: str | None = None) -> str:
        """The file, line and key. In a list over several lines, the line that holds `value`."""
        if key in self.flags:
            return self.flags[key]
        name = ".".join(part for part in key if isinstance(part, str))
        if self.path is None:
            return "design" + "".join(f"[{part!r}]" for part in key)
        lines, starts = self.text.split("\n"), self._key_lines()
        line = next((starts[key[:n]] for n in range(len(key), 0, -1) if key[:n] in starts), None)
        if line and value:
            quoted = re.compile(rf"""[^#]*["']{re.escape(value)}["']""")
            end = min((start for start in starts.values() if start > line), default=len(lines) + 1)
            line = next((n for n in range(line, end) if quoted.match(lines[n - 1])), line)
        return ", ".join(filter(None, [str(self.path), f"line {line}" if line else "", name]))

    @contextmanager
    def at(self, key: Key) -> Iterator[None]:
        """Put the key's place in front of any refusal."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where(key)}: {error}") from None

    def file(self, key: Key, name: str | Path) -> Path:
        folder = self.path.parent if self._in_file(key) and self.path else Path()
        self.files.append(folder / (name.replace("\\", "/") if isinstance(name, str) else name))
        return self.files[-1]

    def quantity(
        self, key: Key, value: Any, kind: str, units: Units, *, none: float | None = None, zero: bool = False
    ) -> float:
        """An SI value above zero, or from `zero` up. The word "none" gives `none`, where a limit may be lifted."""
        if none is not None and str(value).strip().casefold() in ("none", str(none)):
            return none
        if self._in_file(key) and type(value) in (int, float):
            value = str(value)  # a bare number in the model's units, where a Python number would be SI
        with self.at(key):
            number = parse_quantity(value, kind, units)
            if number < 0 or (number == 0 and not zero):
                lift = ' To set no limit, write "none".' if none is not None else ""
                raise InputError(f"{value} must be {'zero or more' if zero else 'above zero'}.{lift}")
            if number > _ABSURD and none is None:
                raise InputError(
                    f"{value} was read as {show(number, kind, units)}, which is too large. Check its unit."
                )
        return number

    def _in_file(self, key: Key) -> bool:
        return self.path is not None and key not in self.flags

    def _key_lines(self) -> dict[Key, int]:
        starts: dict[Key, int] = {}
        table: Key = ()
        entries: dict[Key, int] = {}
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = tuple(map(fold_key, header[2].split(".")))
                for depth in range(1, len(table) + 1):
                    starts.setdefault(table[:depth], number)
                if header[1] == "[[" or table[-1] in ("case", "catalogs", "pump", "source"):
                    entries[table] = entries.get(table, -1) + 1
                    table = (*table, entries[table])
                    starts[table] = number
            elif assignment := _ASSIGNMENT.match(line):
                starts.setdefault((*table, *map(fold_key, assignment[1].split("."))), number)
        return starts


def read_document(path: Path) -> tuple[dict[str, Any], Origin]:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"{\\rtf", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a word-processor or spreadsheet document. Save the design file as plain text.")
    written, _ = decode(data, path)
    for text in (written, written.translate(_TYPOGRAPHY)):
        try:
            return tomllib.loads(_PATH_VALUE.sub(_literal_backslashes, text)), Origin(path, text)
        except (ValueError, RecursionError) as error:
            fault = str(error)
    raise InputError(_syntax_message(path, text, fault))


def _literal_backslashes(match: re.Match[str]) -> str:
    """In TOML, "data\\new.csv" holds a line break. Read it as the Windows path that it is meant to be."""
    if "\\" not in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", match[2]):
        return match[0]
    return match[1] + '"' + match[2].replace("\\", "\\\\") + '"'


def _syntax_message(path: Path, text: str, fault: str) -> str:
    place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", fault)
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line, cause = lines[number - 1].strip(), fault[: place.start()] if place else fault
    key, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if "overwrite" in cause or "twice" in cause:
        remedy = "It is given twice; keep one. Several load cases each start with [[case]]."
    elif line.startswith((";", "//")):
        remedy = "Start a comment with #."
    elif not equals:
        remedy = 'Write each setting as key = "value", and check the brackets and commas above this line.'
    elif " " in key:
        remedy = f"Write the key as {fold_key(key)}."
    elif value.casefold() in ("true", "false", "yes", "no"):
        remedy = "Write true or false, in lower case."
    elif re.fullmatch(r"\d+,\d+", value):
        remedy = "Write the number with a decimal point, and no other mark."
    elif value and value[0] not in "\"'[{":
        remedy = f'Put the value in quotes: {key} = "{value}"'
    else:
        remedy = "Check its quotes, brackets and commas. Ids and text go in quotes."
    return f"{path}, line {number}: cannot read `{line[:100]}` ({cause}). {remedy}"
