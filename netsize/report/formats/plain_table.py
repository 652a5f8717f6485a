"""Plain text tables, which survive any terminal and being pasted into a mail."""

import math
from collections.abc import Iterable, Iterator, Sequence


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Numbers are set to the right, with three significant digits or all their whole ones; NaN is left blank."""
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max([len(title), *(len(row[at][0]) for row in cells)]) for at, title in enumerate(header)]
    sides = [">" if any(row[at][1] for row in cells) else "<" for at in range(len(header))]
    for texts in [header, *([text for text, _ in row] for row in cells)]:
        padded = (f"{text:{side}{width}}" for text, side, width in zip(texts, sides, widths, strict=True))
        yield "  ".join(padded).rstrip()


def _cell(value: object) -> tuple[str, bool]:
    if not isinstance(value, int | float):
        return str(value), False
    if math.isnan(value):
        return "", True
    return (f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value + 0:.3g}"), True
