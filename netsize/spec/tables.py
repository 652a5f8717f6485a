"""The one reader of users' tables: CSV as spreadsheets and Notepad save it, and .xlsx.

    flow = {"flow_lps": 1e-3, "flow_gpm": 6.309e-5}      # each heading, with the SI value of its unit
    table = read_table(path, ["pipe", *flow])            # every heading that the caller understands
    ids = table.text("pipe")                             # exactly as written: 007 and NA stay text
    flows = table.numbers(flow, required=False)          # SI; NaN where blank or absent
    table.require(~(flows < 0), "a flow cannot be negative")   # names the first row that fails

The header is the row that holds most of the known headings, so a title may stand above it. Headings match
in any letter case and spacing: "Flow (lps)" is `flow_lps`. Blank rows and other columns are passed over, but
a heading that resembles a missing one is refused, as is a number that could be read in two ways. Every
refusal is an InputError that names the file and the line.
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from netsize.errors import InputError
from netsize.spec import cells
from netsize.spec.rows import Row, Stored, csv_rows, workbook_rows
from netsize.spec.text import decode, read_bytes, some

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50  # rows that are not blank
_NO_VALUE = ("", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "none", "null")
_UNIT_SPELLINGS = {"l_per_s": "lps", "inch": "in", "inches": "in", "metre": "m", "meter": "m", "foot": "ft"}

Recognise = Callable[[str], str | None]  # from a heading as written to its known name
Choose = Callable[[list[str]], str | None]  # from the sheets' names to one of them; None leaves it to the headings


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    header: list[str]  # as written
    columns: dict[str, int]  # the known headings that are present
    rows: list[list[str]]  # each as long as the header
    lines: list[int]
    delimiter: str  # "" for a workbook
    encoding_guessed: bool

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return f"{self.path}, {'line' if self.delimiter else 'row'} {self.lines[row]}"

    def heading(self, headings: Collection[str], required: bool = False) -> str | None:
        """The one among these alternative headings that the table has."""
        present = [heading for heading in headings if heading in self.columns]
        if len(present) > 1:
            raise InputError(f"{self.path} has both {present[0]} and {present[1]}. Keep one of them.")
        if present:
            return present[0]
        wanted = " or ".join(headings)
        if required:
            raise InputError(f"{self.path} needs a column {wanted}. Its headings are: {some(self.header, 12)}.")
        for column, written in enumerate(self.header):
            if column not in self.columns.values() and _resembles(_fold(written), headings):
                raise InputError(
                    f'{self.path}: the heading "{written}" is not understood. Name the column {wanted}, '
                    'or start its heading with "note" to have it passed over.'
                )
        return None

    def text(self, *headings: str, required: bool = True) -> list[str]:
        """A column's cells. If it is not required, they may be empty, and all are where it is absent."""
        heading = self.heading(headings, required)
        texts = [str(row[self.columns[heading]]) for row in self.rows] if heading else [""] * len(self)
        if required:
            self.require([bool(text) for text in texts], f"{heading} is empty. Fill it in, or delete the row")
        return texts

    def numbers(self, headings: Mapping[str, float], required: bool = True) -> np.ndarray:
        """A column in SI. If it is not required, blank cells are NaN, and all are where it is absent."""
        heading = self.heading(headings, required)
        if heading is None:
            return np.full(len(self), np.nan)
        column = [row[self.columns[heading]] for row in self.rows]
        marks = self._marks_in(self.columns[heading])
        currencies: set[str] = set()
        values = np.empty(len(self))
        for row, cell in enumerate(column):
            try:
                values[row] = self._number(cell, heading, marks, currencies)
            except InputError as error:
                raise InputError(f'{self.where(row)}: {heading} "{cell}" {error}') from None
        if required:
            self.require(~np.isnan(values), f"{heading} is empty. Fill it in, or delete the row")
        return values * headings[heading]

    def passed_over(self) -> tuple[str, ...]:
        """A warning of columns that were not understood, for tables in which a missing column goes unnoticed."""
        unread = [
            written
            for column, written in enumerate(self.header)
            if written and column not in self.columns.values() and not _is_remark(_fold(written))
        ]
        return (f"In {self.path.name}, these columns are not used: {some(unread)}.",) if unread else ()

    def require(self, holds: Sequence[bool] | np.ndarray, otherwise: str) -> None:
        """Refuse the first row for which `holds` is false."""
        if not np.all(holds):
            raise InputError(f"{self.where(int(np.argmin(holds)))}: {otherwise}.")

    def _number(self, cell: str, heading: str, column_marks: set[str], currencies: set[str]) -> float:
        if isinstance(cell, Stored):
            return cell.value
        if cell.casefold() in _NO_VALUE:
            return math.nan
        parts = cells.split_number(cell)
        if parts is None:
            raise InputError("is not a number.")
        if parts.words:
            _check_words(parts.words, heading, currencies)
        mark = cells.two_way_mark(parts.digits)
        value = cells.to_float(parts.digits, self._decimal_mark(parts.digits, mark, column_marks) if mark else ".,")
        if value is None or not math.isfinite(value):
            raise InputError("is not a number.")
        return value

    def _decimal_mark(self, digits: str, mark: str, column_marks: set[str]) -> str:
        """Settle 1,234 or 1.234 by the other numbers in its column, else by the rest of the table."""
        if len(column_marks) == 1:
            return next(iter(column_marks))
        if self._marks == {mark} or (mark == "." and self.delimiter == "," and not self._marks):
            return mark
        whole, decimal = digits.replace(mark, ""), digits + "0"
        raise InputError(f"is ambiguous. Write {whole} if it is in thousands, or {decimal} if it has decimals.")

    def _marks_in(self, column: int) -> set[str]:
        typed = {row[column] for row in self.rows if not isinstance(row[column], Stored)}
        return cells.decimal_marks(parts.digits for parts in map(cells.split_number, typed) if parts)

    @cached_property
    def _marks(self) -> set[str]:
        # A heading with a unit or a coefficient has an underscore. Ids such as 1.2 prove nothing.
        return set().union(*(self._marks_in(column) for heading, column in self.columns.items() if "_" in heading))


def read_table(
    path: Path, headings: Collection[str], recognise: Recognise | None = None, choose: Choose | None = None
) -> Table:
    """Read the table in a CSV file or workbook. `headings` are the known ones, in lower case with underscores.

    A caller whose headings are too many to list can `recognise` them itself, and can `choose` a workbook's sheet.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls workbook, or has a password. Save it as .xlsx or CSV.")
    listed = {_fold(heading): heading for heading in headings}
    known = recognise or (lambda written: listed.get(_fold(written)))
    if data.startswith(b"PK\x03\x04"):
        delimiter, guessed, rows = "", False, _best_sheet(data, path, known, choose)
    else:
        text, guessed = decode(data, path)
        delimiter = max(_DELIMITERS, key=lambda delimiter: _find_header(csv_rows(text, delimiter), known)[0])
        rows = list(csv_rows(text, delimiter, path))
    if not rows:
        raise InputError(f"{path} is empty. It needs a header and a row for each entry.")
    (found, _), at = _find_header(iter(rows), known)
    if not found:
        raise InputError(
            f"{path} has no header row with any of these headings: {', '.join(headings)}. "
            f"Its first row is: {some((cell[:40] for cell in rows[0][1]), 8)}."
        )
    header, width = rows[at][1], len(rows[at][1])
    columns: dict[str, int] = {}
    for column, written in enumerate(header):
        if (heading := known(written)) and columns.setdefault(heading, column) != column:
            raise InputError(f"{path} has two columns {heading}. Keep one of them.")
    body = [(line, row) for line, row in rows[at + 1 :] if row != header and not _is_comment(row)]
    if not body:
        raise InputError(f"{path} has no rows below its header.")
    padded = [row[:width] + [""] * (width - len(row)) for _, row in body]
    table = Table(path, header, columns, padded, [line for line, _ in body], delimiter, guessed)
    if delimiter == ",":
        table.require(
            [len(row) <= width for _, row in body],
            "this row has more cells than the header. If a number holds a comma, write it with a decimal point",
        )
    return table


def _fold(heading: str) -> str:
    """A heading without its letter case, spacing, brackets and currency."""
    text = re.sub(r"\b(EUR|USD|GBP)\b", "", unicodedata.normalize("NFKC", heading))
    words = "_".join(re.findall(r"[^\W_]+", text.casefold().replace("/", " per ")))
    for spelling, usual in _UNIT_SPELLINGS.items():
        words = re.sub(rf"_{spelling}$", f"_{usual}", words)
    return re.sub(r"^(min|max)imum", r"\1", words).replace("_", "")


def _is_remark(folded: str) -> bool:
    return folded.startswith(("note", "source", "comment", "remark"))


def _resembles(folded: str, headings: Collection[str]) -> bool:
    """Whether a heading is a misspelling of one of these, or the same with no unit or another one."""
    if not folded or _is_remark(folded):
        return False
    stems = {
        re.sub(r"(_[a-z]+_per|_per)?_[a-z]+$", "", heading).replace("_", "") for heading in headings if "_" in heading
    }
    stems |= {"price", "unitprice", "unitcost"} if "cost" in stems else set()
    close = difflib.get_close_matches(folded, [_fold(heading) for heading in headings], cutoff=0.87)
    return bool(close) or any(folded.startswith(stem) and len(folded) <= len(stem) + 8 for stem in stems)


def _check_words(words: str, heading: str, currencies: set[str]) -> None:
    """Beside its number, a cell may repeat the column's unit; a price may carry one currency."""
    if heading.startswith("cost"):
        currency = re.sub(rf"\s*/\s*{heading.rpartition('_')[2]}$", "", words)
        if cells.is_currency(currency):
            currencies.add(currency)
            if len(currencies) > 1:
                raise InputError(f"mixes currencies: {' and '.join(sorted(currencies))}. Give all prices in one.")
            return
    elif words[0].isalpha() and words.replace("/", "").replace(" ", "").isalnum():
        tails = {_fold("x_" + heading[mark.end() :]) for mark in re.finditer("_", heading)}
        if _fold("x_" + words) in tails:
            return
    raise InputError("is not a plain number in the unit of its heading.")


def _is_comment(row: list[str]) -> bool:
    return len(row) == 1 and row[0].startswith("#")


def _find_header(rows: Iterator[Row], known: Recognise) -> tuple[tuple[int, int], int]:
    """The best row's count of known headings and of cells, and its position."""
    scores = [(len(set(filter(None, map(known, row)))), len(row)) for _, row in islice(rows, _HEADER_WITHIN)]
    at = max(range(len(scores)), key=lambda row: scores[row][0], default=0)
    return (scores[at] if scores else (0, 0)), at


def _best_sheet(data: bytes, path: Path, known: Recognise, choose: Choose | None) -> list[Row]:
    sheets = workbook_rows(data, path)
    if choose and (chosen := choose(list(sheets))):
        return sheets[chosen]
    scores = {name: _find_header(iter(rows), known)[0][0] for name, rows in sheets.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        raise InputError(f"{path} has such a table on several sheets: {some(best)}. Keep or show only one of them.")
    return sheets[best[0]] if best else []
