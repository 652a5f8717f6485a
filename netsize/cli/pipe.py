"""`netsize pipe`: the options, and the answer for people."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsize.cli.common import output_option, print_table, text_option
from netsize.cli.options import CatalogName
from netsize.errors import InputError

if TYPE_CHECKING:
    from netsize.api.pipe import PipeAnswer


def pipe(
    table: Annotated[
        Path | None,
        typer.Argument(
            metavar="PIPES.csv",
            help="Many pipes: two of flow_lps, slope_m_per_km and diameter_mm in each row; optionally pipe, "
            "roughness_mm and temperature_c. The options fill what a row lacks.",
            show_default=False,
        ),
    ] = None,
    flow: Annotated[str | None, text_option("FLOW", 'Such as "16 L/s" or "500 gpm".')] = None,
    slope: Annotated[str | None, text_option("SLOPE", 'Head loss per length, such as "5 m/km".')] = None,
    diameter: Annotated[str | None, text_option("BORE", 'The inner diameter, such as "150 mm" or "6 in".')] = None,
    roughness: Annotated[
        str | None, text_option("HEIGHT", "Sand roughness. Default: the catalog's, or 0.1 mm.")
    ] = None,
    temperature: Annotated[str | None, text_option("DEGREES", 'Of the water, such as "50 F". Default: 20 C.')] = None,
    formula: Annotated[
        str | None,
        text_option("ID", "For a diameter (default mrmm), or for a slope or a flow (default colebrook)."),
    ] = None,
    catalog: CatalogName = None,
    steps: Annotated[bool, typer.Option("--steps", help="Show MRMM's working.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")] = False,
    output: Annotated[Path | None, output_option("FILE.csv", "Write the answers as CSV.")] = None,
    length: Annotated[str | None, text_option("LENGTH", "Of a pumped main, for its economic diameter.")] = None,
    lift: Annotated[str | None, text_option("HEIGHT", 'Its static lift, such as "65 m".')] = None,
    energy_price: Annotated[str | None, text_option("PRICE", "Per kWh, in the catalog's currency.")] = None,
    years: Annotated[str | None, text_option("N", "Over which its energy is counted.")] = None,
    discount_rate: Annotated[str | None, text_option("RATE", 'Such as "4 %".')] = None,
    hours_a_day: Annotated[str | None, text_option("N", "Of pumping. Default: 24.")] = None,
    efficiency: Annotated[str | None, text_option("SHARE", 'Of the pump and its motor. Default: "75 %".')] = None,
    cost_per_kw: Annotated[str | None, text_option("PRICE", "Of the pump, by the power drawn. Default: 0.")] = None,
) -> None:
    """One pipe: two of flow, slope and diameter give the third. Or the economic diameter of a pumped main."""
    from netsize.api.pipe import solve

    if steps and (table or output):
        raise InputError("--steps prints the working of one pipe. Leave out the CSV file.")
    given = {"flow": flow, "slope": slope, "diameter": diameter, "roughness": roughness, "temperature": temperature}
    pumped = {"length": length, "lift": lift, "energy_price": energy_price, "years": years}
    pumped |= {"discount_rate": discount_rate, "hours_a_day": hours_a_day}
    pumped |= {"efficiency": efficiency, "cost_per_kw": cost_per_kw}
    if any(text is not None for text in pumped.values()):
        if table or steps:
            raise InputError("A pumped main is given by its options alone. Leave out the CSV file and --steps.")
        _pumped_main(given | pumped, formula, catalog, as_json, output)
        return
    answer = solve(given, table, formula, catalog)
    for warning in answer.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if output:
        answer.write(output, inputs=[table, Path(catalog) if catalog else None])
    if as_json:
        rows = answer.rows()
        if steps:
            rows[0]["steps"] = [step._asdict() for step in answer.steps()]
        print(json.dumps(rows if table else rows[0], indent=2))
    elif output:
        cautions = sum(map(bool, answer.pipes.remark))
        print(f"Wrote {output}" + (f"; {cautions:,} of its rows have a warning" if cautions else ""))
    elif table:
        _print_rows(answer.rows())
    else:
        _print_pipe(answer)
        if steps:
            _print_steps(answer)


def _pumped_main(
    options: dict[str, str | None], formula: str | None, catalog: str | None, as_json: bool, output: Path | None
) -> None:
    from netsize.api.pumped_main import price_main
    from netsize.spec.quantities import show

    main = price_main(options, formula, catalog)
    if output:
        main.write(output, inputs=[Path(catalog) if catalog else None])
    if as_json:
        print(json.dumps(main.rows[main.best] | {"sizes": main.rows, "warnings": main.warnings}, indent=2))
        return

    def cells(row: dict[str, Any]) -> list[str]:
        costs = (f"{row[name]:,.0f}" for name in ("pipe_cost", "equipment_cost", "energy_cost", "whole_life_cost"))
        velocity, head = (
            show(row["velocity_m_s"], "velocity", main.units),
            show(row["pump_head_m"], "length", main.units),
        )
        remark = "economic" if row["economic"] else "" if row["rating_holds"] else "above its rating"
        return [row["size"], velocity, head, f"{row['power_kw']:,.1f} kW", *costs, remark]

    best = main.rows[main.best]
    bore = show(best["diameter_mm"] / 1e3, "diameter", main.units)
    print(f"Economic size in {main.catalog}: {best['size']}, with an inner diameter of {bore}\n")
    near = main.rows[max(main.best - 3, 0) : main.best + 4]
    print_table(
        ("Size", "Velocity", "Pump head", "Power", "Pipe", "Pump", "Energy", "Whole life", ""), list(map(cells, near))
    )
    if main.assumed:
        print("\nAssumed: " + ", ".join(f"{flag} {text}" for flag, text in main.assumed.items()))
    for warning in main.warnings:
        print(f"Warning: {warning}")
    if output:
        print(f"Wrote {output}")


def _print_rows(rows: list[dict[str, Any]]) -> None:
    names = [
        "pipe",
        "flow_lps",
        "slope_m_per_km",
        "diameter_mm",
        "velocity_m_s",
        "smaller_size",
        "larger_size",
        "warning",
    ]
    print_table(names, [["" if row[name] is None else row[name] for name in names] for row in rows])
    print("\nAdd -o FILE.csv for every column.")


def _print_pipe(answer: "PipeAnswer") -> None:
    from netsize.spec.quantities import show

    def shown(pipes: Any, name: str, kind: str) -> str:
        return show(getattr(pipes, name)[0], kind, answer.units)

    pipes = answer.pipes
    origin = dict.fromkeys(answer.given, "given") | {answer.unknown: f"by {pipes.formula[0]}"}
    lines = [
        ("Flow", shown(pipes, "flow", "flow"), origin["flow"]),
        ("Slope", shown(pipes, "slope", "slope"), origin["slope"]),
        ("Inner diameter", shown(pipes, "bore", "diameter"), origin["diameter"]),
        ("Roughness", shown(pipes, "roughness", "roughness"), origin.get("roughness", "assumed")),
        ("Temperature", shown(answer, "temperature", "temperature"), origin.get("temperature", "assumed")),
        ("Velocity", shown(pipes, "velocity", "velocity"), ""),
        ("Reynolds number", f"{pipes.reynolds[0]:,.0f}", ""),
        ("Friction factor", f"{pipes.friction[0]:.4g}", "Darcy"),
    ]
    print_table(lines[0], lines[1:])
    print()
    print_table(
        ("", f"Size in {answer.catalog}", "Inner diameter", "Slope", "Velocity"),
        [
            (side.title(), labels[0], shown(at, "bore", "diameter"), shown(at, "slope", "slope"))
            + (shown(at, "velocity", "velocity"),)
            if labels[0]
            else (side.title(), "none", "", "", "")
            for side, (labels, at) in answer.neighbours.items()
        ],
    )
    if pipes.remark[0]:
        print(f"\nWarning: {pipes.remark[0]}")


def _print_steps(answer: "PipeAnswer") -> None:
    from netsize.formulas.exact import GRAVITY

    pipes = answer.pipes
    print(
        f"\nMRMM, with Q = {pipes.flow[0]:.6g} m3/s, S = {pipes.slope[0]:.6g}, eps = {pipes.roughness[0]:.6g} m, "
        f"nu = {pipes.viscosity[0]:.6g} m2/s, g = {GRAVITY:g} m/s2 and lg = log10:"
    )
    for step in answer.steps():
        print(f"  {step.symbol:<2} = {step.equation} = {step.value:.6g} {step.unit}".rstrip())
