"""The page of `formulas`."""

from collections.abc import Iterator

import numpy as np

from netsize.formulas.diameters import SHORTHAND
from netsize.formulas.statistics import STATISTICS
from netsize.report.formats.maps.layers import BLACK, BLUE, ORANGE
from netsize.report.formats.page.charts import Axis, Label, chart, line, points, shaded
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, Widget, table
from netsize.report.formulas.tables import Accuracy, AccuracyReport

_COLUMNS = (
    "formula rank group status claimed_error_percent own_range_error_percent max_rel_error mre undefined_points "
    "ns_per_point"
)
_CURVES = 7  # labelled on the Moody diagram


def accuracy_page(report: AccuracyReport) -> Page:
    cards, sections, doubtful = [], [], []
    for part in report.sections:
        rows, kind = part.table.iloc[1:], part.kind.capitalize()
        cards.append(Card(f"{kind} formulas", f"{len(rows):,}", f"on {part.grid.points:,} points"))
        if len(whole := rows[rows["undefined_points"] == 0]):
            best = whole.loc[whole["max_rel_error"].idxmin()]
            cards.append(Card(f"Most accurate for {part.kind}", f"{best['max_rel_error']:.2g} %", best["formula"]))
        doubtful += [f"{row.formula} is {row.status}. {row.note}".strip() for row in rows.itertuples() if row.status]
        sections += [Section(f"{kind} formulas", list(_accuracy(part))), Section(f"{kind} equations", _equations(part))]
    sections.append(Section("Statistics", [_LEGEND, Facts(list(STATISTICS.items()))]))
    verdict = "Each formula is measured against the exact solution of Colebrook-White"
    return Page("Formula library", "Accuracy of the formulas", "", verdict, None, cards, [], doubtful, sections)


_LEGEND = "o is the exact value, a the formula's, e = a - o, n the number of points and p the equation's constants."


def _accuracy(part: Accuracy) -> Iterator[Block]:
    yield (
        f"Measured on {part.grid}. The claimed error is the published one, to be set beside the largest on the "
        "formula's own range. The rank weighs the largest error, the AIC and the number of constants alike."
    )
    rows = part.table.iloc[1:].sort_values("max_rel_error")
    claims = rows["claimed_error_percent"].str.extract(r"^[<~]?([0-9.]+(?:e-?[0-9]+)?)$", expand=False)
    rows = rows.assign(claimed_error_percent=claims.astype(float))  # a claim with a rider is left to the table
    if len(rows):
        places = range(len(rows))
        series = [
            points("On the grid", rows["max_rel_error"], places, BLUE),
            points("On its own range", rows["own_range_error_percent"], places, ORANGE, "diamond"),
            points("Claimed", rows["claimed_error_percent"], places, BLACK, "tick"),
        ]
        across, up = Axis("Largest error (%)", log=True), Axis(rows=rows["formula"].tolist())
        yield chart("Largest error", series, across, up, height=70 + 19 * len(rows))
        yield _error_map(part)
    yield table(part.table.astype({"rank": "Int64"}), None, _COLUMNS.split())


def _error_map(part: Accuracy) -> Widget:
    maps, labels = part.maps, []
    errors = {name: maps.errors[name].ravel() for name in part.table["formula"][1:]}
    reynolds = np.broadcast_to(maps.reynolds, maps.friction.shape)
    series = [shaded("Error (%)", reynolds.ravel(), maps.friction.ravel(), errors)]
    for at in np.unique(np.linspace(0, len(maps.friction) - 1, _CURVES).round().astype(int)).tolist():
        series.append(line("", maps.reynolds, maps.friction[at], BLACK, thin=True))
        labels.append(
            Label(f"ε/D {maps.relative_roughness[at]:.1g}", maps.reynolds[-1], maps.friction[at, -1], "beside")
        )
    across, up = Axis("Reynolds number", log=True), Axis("Friction factor", log=True)
    return chart("Error over the Moody diagram", series, across, up, height=460, labels=labels)


def _equations(part: Accuracy) -> list[Block]:
    rows = [
        (row.formula, row.equation.replace("; ", "\n"), "\n".join(filter(None, [row.range, row.source, row.note])))
        for row in part.table.itertuples()
    ]
    shorthand = [f"Shorthand: {SHORTHAND}"] * (part.kind == "diameter")
    return [*shorthand, Facts(rows, ("Formula", "Equation", "Range and source"))]
