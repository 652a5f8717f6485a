"""Size every model in a folder, and print cost, gap, runs, time and memory as a Markdown table.

    python tests/benchmarks/sizing.py FOLDER [--effort thorough] [--rivals]

NAME.inp is sized by NAME.toml, else by the folder's design.toml, else by the defaults. The gap is to the cost in
best_known.csv, else to the input's own. Time and memory are those of the whole command, reports included.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from netsize.hydraulics.study import Study
from netsize.model.file import read_model
from netsize.sizing.pipeline import stated_problem
from netsize.sizing.slopes import Targets
from netsize.spec.design_file import load_design

SLOPES = np.geomspace(1e-4, 0.1, 60)


def run_command(model, design, effort):
    """The summary, the seconds, and the main process's peak memory in MB where the system tells it."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["size", model, "-o", folder, "--effort", effort, "--quiet", *(["--design", design] * bool(design))]
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-c", "from netsize.cli import main; main()", *arguments])
        memory = np.nan
        if hasattr(os, "wait4"):
            memory = os.wait4(process.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        process.wait()
        seconds = time.perf_counter() - start
        return json.loads(Path(folder, "summary.json").read_text()), seconds, memory


def one_wntr_run(model):
    """The seconds that a fresh Python takes to load the model in WNTR and simulate it once."""
    script = "import sys, wntr; wntr.sim.EpanetSimulator(wntr.network.WaterNetworkModel(sys.argv[1])).run_sim()"
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        failed = subprocess.run(
            [sys.executable, "-c", script, model.resolve()], cwd=folder, capture_output=True
        ).returncode
        return np.nan if failed else time.perf_counter() - start


def best_single_slope(study):
    """The cheapest design that passes with one slope for all pipes, snapped up and not repaired."""
    (problem, start, _), design, costs = stated_problem(study), study.design, [np.inf]
    flow = problem.assess(start, False).flow.value
    for slope in SLOPES:
        study.design = replace(design, target_slope=np.full(len(flow), slope))
        position = Targets(study, problem.variables.pipes, flow, start).wanted
        if not problem.assess(position, False).breaches:
            costs.append(problem.variables.total(position))
    study.design = design
    return min(costs)


def genetic(study, seconds):
    """pymoo's genetic algorithm, untuned, on the same engine and criteria."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    sizing = stated_problem(study)[0]

    class Sizing(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            position = x.astype(float)
            out["F"] = sizing.variables.total(position)
            out["G"] = sum(sizing.violation(sizing.assess(position, False)))

    whole = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = GA(pop_size=50, sampling=IntegerRandomSampling(), crossover=SBX(**whole), mutation=PM(**whole))
    problem = Sizing(n_var=sizing.variables.count, n_ieq_constr=1, xl=0, xu=sizing.variables.top, vtype=int)
    found = minimize(problem, algorithm, TimeBasedTermination(seconds), seed=0).F
    return np.inf if found is None else float(found[0])


def gap(cost, reference):
    if not np.isfinite(cost):
        return "none passes"
    return f"{round(100 * (cost / reference - 1), 2) + 0.0:+.2f} %" if reference else ""


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--effort", default="quick")
    parser.add_argument("--rivals", action="store_true", help="also one slope, and a genetic algorithm given as long")
    options = parser.parse_args()
    with Path(__file__).with_name("best_known.csv").open() as file:
        best_known = {row["network"]: float(row["cost"]) for row in csv.DictReader(file)}
    header = ["Network", "Pipes", "Cost", "Gap", "Unmet", "Runs", "Seconds", "WNTR runs", "MB"]
    header += ["One slope", "Genetic"] * options.rivals
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for model in sorted(options.folder.glob("*.inp"), key=lambda path: path.stat().st_size):
        designs = model.with_suffix(".toml"), model.with_name("design.toml")
        design = next((path for path in designs if path.exists()), None)
        summary, seconds, memory = run_command(model, design, options.effort)
        reference = best_known.get(model.stem, summary["input_cost"])
        pipes = sum(summary["pipes"].values()) - summary["pipes"]["new"]
        row = [model.stem, f"{pipes:,}", f"{summary['cost']:,.0f}", gap(summary["cost"], reference)]
        row += [str(len(summary["violations"])), f"{summary['hydraulic_runs']:,}", f"{seconds:.1f}"]
        row += [f"{seconds / one_wntr_run(model):.1f}", f"{memory:,.0f}"]
        if options.rivals:
            source = read_model(model)
            study = Study(source, load_design(design, {}, source.network))
            row += [gap(best_single_slope(study), reference), gap(genetic(study, seconds), reference)]
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
