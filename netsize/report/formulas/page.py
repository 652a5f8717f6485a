"""The page of `formulas`."""

from collections.abc import Iterator

import numpy as np

from netsize.formulas.diameters import SHORTHAND
from netsize.formulas.statistics import STATISTICS
from netsize.report.formats.maps.layers import BLACK, BLUE, DIFFERENCES, ORANGE
from netsize.report.formats.page.charts import Trace, axis, chart, line, listed
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, Widget, numbers, table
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
        marks = (
            ("On the grid", "max_rel_error", BLUE, "circle"),
            ("On its own range", "own_range_error_percent", ORANGE, "diamond"),
            ("Claimed", "claimed_error_percent", BLACK, "line-ns-open"),
        )
        shared = {"y": rows["formula"].tolist(), "mode": "markers"}
        traces = [
            {"name": name, "x": numbers(rows[key]), **shared, "marker": {"color": hue, "symbol": symbol, "size": 9}}
            for name, key, hue, symbol in marks
        ]
        across = axis("Largest error (%)", type="log", exponentformat="power", dtick=1)
        yield chart("Largest error", traces, across, listed() | {"showgrid": True}, height=110 + 19 * len(rows))
        yield _error_map(part)
    yield table(part.table.astype({"rank": "Int64"}), None, _COLUMNS.split())


def _error_map(part: Accuracy) -> Widget:
    maps, variants = part.maps, []
    scale = [[at / (len(DIFFERENCES) - 1), colour] for at, colour in enumerate(DIFFERENCES)]
    for name in part.table["formula"][1:]:
        errors = maps.errors[name].ravel()
        reach = float(np.abs(errors[np.isfinite(errors)]).max(initial=1e-12))
        bar = {"title": {"text": "Error (%)"}, "thickness": 12, "outlinewidth": 0, "exponentformat": "e"}
        marker = {"color": numbers(errors), "cmin": -reach, "cmax": reach, "colorscale": scale, "colorbar": bar}
        variants.append((name, {"marker": marker | {"size": 8, "symbol": "square"}}))
    points = {"x": numbers(np.broadcast_to(maps.reynolds, maps.friction.shape).ravel()), "mode": "markers"}
    hover = "Re %{x:.3~e}, f %{y:.4f}: %{marker.color} %<extra></extra>"
    traces: list[Trace] = [points | {"y": numbers(maps.friction.ravel()), "hovertemplate": hover}]
    notes = []
    for at in np.unique(np.linspace(0, len(maps.friction) - 1, _CURVES).round().astype(int)).tolist():
        curve = line("", maps.reynolds, [], BLACK, hoverinfo="skip")
        traces.append(curve | {"y": numbers(maps.friction[at]), "line": {"color": BLACK, "width": 0.7}})
        if maps.friction[at, -1] > 0:
            place = {"x": np.log10(maps.reynolds[-1]), "y": np.log10(maps.friction[at, -1]), "xanchor": "left"}
            notes.append({"text": f"ε/D {maps.relative_roughness[at]:.1g}", **place, "xshift": 6, "showarrow": False})
    across, up = (
        axis("Reynolds number", type="log", exponentformat="power", dtick=1),
        axis("Friction factor", type="log", minorloglabels="complete"),
    )
    title = "Error over the Moody diagram"
    return chart(title, traces, across, up, variants=variants, height=460, showlegend=False, annotations=notes)


def _equations(part: Accuracy) -> list[Block]:
    rows = [
        (row.formula, row.equation.replace("; ", "\n"), "\n".join(filter(None, [row.range, row.source, row.note])))
        for row in part.table.itertuples()
    ]
    shorthand = [f"Shorthand: {SHORTHAND}"] * (part.kind == "diameter")
    return [*shorthand, Facts(rows, ("Formula", "Equation", "Range and source"))]
