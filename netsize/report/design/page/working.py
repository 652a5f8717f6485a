"""One pipe's MRMM calculation, to follow by hand."""

from collections.abc import Iterator

from netsize.formulas import explain_design_diameter
from netsize.formulas.exact import GRAVITY
from netsize.formulas.mrmm import mrmm_steps
from netsize.report.design.findings import Findings
from netsize.report.formats.page.document import Block, Facts
from netsize.spec.quantities import show

_GIVEN = ["design_flow_lps", "target_slope_m_per_km", "sand_roughness_mm"]


def worked_example(findings: Findings) -> Iterator[Block]:
    """Of the pipes in turbulent flow, the one with the largest."""
    network, design = findings.model.network, findings.design
    pipes = findings.tables["pipes"].dropna(subset=_GIVEN)
    pipes = pipes[pipes["action"] != "keep"] if findings.sized else pipes
    if pipes.empty:
        return
    pipe, units, viscosity = pipes.iloc[pipes["design_flow_lps"].argmax()], network.units, network.viscosity
    flow, slope, roughness = (float(pipe[name]) / 1e3 for name in _GIVEN)
    found = explain_design_diameter(flow, slope, roughness, viscosity)
    if found.laminar or found.fell_back:
        return
    notes = [f"Pipe {pipe['pipe']} has the largest design flow. The modified rough model method (MRMM) works in SI."]
    if findings.sized and pipe["governed_by"] != "target slope":
        notes.append("Its slope came from the search: it is the one at which the chosen size carries that flow.")
    if units.headloss != "D-W":
        notes.append("The sand roughness is the one that gives the model's own head loss at that flow.")
    yield " ".join(notes)
    rows = [
        ("Q", f"design flow, {show(flow, 'flow', units)}", f"{flow:.6g} m³/s"),
        ("S", f"target slope, {show(slope, 'slope', units)}", f"{slope:.6g}"),
        ("eps", f"sand roughness, {show(roughness, 'roughness', units)}", f"{roughness:.6g} m"),
        ("nu", "kinematic viscosity", f"{viscosity:.6g} m²/s"),
        ("g", "gravity", f"{GRAVITY:g} m/s²"),
        *(
            (step.symbol, step.equation.replace("*", "·"), f"{step.value:.6g} {step.unit}")
            for step in mrmm_steps(flow, slope, roughness, viscosity)
        ),
    ]
    yield Facts(rows, ("Symbol", "Meaning or equation", "Value"))
    result = f"{'MRMM' if design.formula == 'mrmm' else f'The formula in use, {design.formula},'} gives "
    result += show(pipe["formula_diameter_mm"] / 1e3, "diameter", units)
    bore = show(pipe["diameter_mm"] / 1e3, "diameter", units)
    if findings.sized:
        yield f"{result}. The size is {pipe['size']}, with a bore of {bore}. Governed by: {pipe['governed_by']}."
    else:
        yield f"{result}, which suggests {pipe['suggested_size']}. The pipe's bore is {bore}: {pipe['verdict']}."
