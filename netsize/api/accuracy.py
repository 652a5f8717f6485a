"""Writing what `netsize formulas` measured."""

from pathlib import Path

from netsize.report.formats.folder import staged, write_csv, write_json
from netsize.report.formats.page.document import write_page
from netsize.report.formulas.page import accuracy_page
from netsize.report.formulas.tables import AccuracyReport


def write_accuracy(report: AccuracyReport, folder: Path) -> None:
    with staged(folder, recorded=True) as stage:
        write_page(accuracy_page(report), stage)
        for part in report.sections:
            write_csv(part.table, stage / f"{part.kind}.csv")
        write_json(report.summary, stage / "summary.json")
