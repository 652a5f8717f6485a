"""The results as a formatted workbook, in the model's units."""

import math
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from netsize.report.design.findings import Findings
from netsize.report.design.text import (
    age_rows,
    figure_rows,
    fire_basis,
    fire_outcome,
    readings_in_force,
    setting_rows,
    sides,
    verdict,
    worst_rows,
)
from netsize.report.formats.columns import CLOCK, Column, for_people, title
from netsize.spec.units import DAY

_WIDEST = 110  # characters


def write_workbook(findings: Findings, path: Path) -> None:
    book = Workbook(write_only=True)
    _add_summary(book.create_sheet("Summary"), findings)
    violations = findings.violations.drop(columns=["value", "limit", "unit"])  # in SI; the message has them too
    for name, table in {"violations": violations, **findings.tables}.items():
        if len(table):
            _add_table(book.create_sheet(title(name)), for_people(table, findings.model.network.units))
    book.save(path)


def _text(sheet: Any, text: str, **style: Any) -> Any:
    if not text:
        return None
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\N{REPLACEMENT CHARACTER}", text))
    cell.data_type, cell.number_format = "s", "@"  # never a formula or an error value, whatever it starts with
    for name, value in style.items():
        setattr(cell, name, value)
    return cell


def _number(sheet: Any, value: float, pattern: str) -> Any:
    if math.isnan(value):
        return None
    cell = WriteOnlyCell(sheet, value)
    cell.number_format = pattern
    return cell


def _heading(sheet: Any, text: str, side: str = "left") -> Any:
    font, fill = Font(name="Calibri", size=11, bold=True, color="FFFFFF"), PatternFill("solid", fgColor="17405F")
    return _text(sheet, text, font=font, fill=fill, alignment=Alignment(side, "center", wrap_text=True))


def _lay_out(sheet: Any, widths: list[int]) -> None:
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _add_summary(sheet: Any, findings: Findings) -> None:
    _lay_out(sheet, [28, 36, 36])
    sheet.sheet_view.showGridLines = False
    headline = f"{findings.source.name}: {verdict(findings)}"
    sheet.append([_text(sheet, headline, font=Font(name="Calibri", size=14, bold=True))])
    figures = [("Figure", *sides(findings)), *figure_rows(findings), *age_rows(findings)]
    fire = [(fire_outcome(findings),), (fire_basis(findings),)] if findings.summary["fire"] else []
    blocks: list[list[Any]] = [
        [("Worst of all cases", "Value"), *worst_rows(findings)],
        figures if findings.before else [("Figure", "Value"), *((name, after) for name, _, after in figures[1:])],
        [("Fire flow",), *fire],
        [("Setting", "Value"), *setting_rows(readings_in_force(findings))],
        [("Warnings",), *((warning,) for warning in findings.summary["warnings"])],
    ]
    for header, *rows in (block for block in blocks if block[1:]):
        sheet.append([])
        sheet.append([_heading(sheet, text) for text in header])
        for row in rows:
            sheet.append([_text(sheet, text) for text in row])


def _pattern(column: Column) -> str:
    if column.unit == CLOCK:
        return "[h]:mm"
    return "General" if column.decimals is None else f"#,##0.{'0' * column.decimals}".rstrip(".")


def _add_table(sheet: Any, columns: list[Column]) -> None:
    longest = [max(map(len, column.values)) if column.is_text else 0 for column in columns]
    _lay_out(sheet, [min(max(length + 2, 14), _WIDEST) for length in longest])
    sheet.freeze_panes, sheet.print_title_rows, sheet.row_dimensions[1].height = "B2", "1:1", 48
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{len(columns[0].values) + 1}"
    sheet.append([_heading(sheet, column.heading, "left" if column.is_text else "center") for column in columns])
    patterns = ["" if column.is_text else _pattern(column) for column in columns]
    values = [(column.values / DAY if column.unit == CLOCK else column.values).tolist() for column in columns]
    for row in zip(*values, strict=True):
        cells = zip(row, patterns, strict=True)
        sheet.append([_number(sheet, value, pattern) if pattern else _text(sheet, value) for value, pattern in cells])
