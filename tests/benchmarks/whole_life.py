"""The whole-life search against exact answers: python tests/benchmarks/whole_life.py"""

import os
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import judge
from support.whole_life import DATA, IRON, MONEY, TARIFF, WORTH, Tree, bill, kilowatts

import netsize

MODEL, TRIAL = Path("model.inp"), Path("trial.inp")


def on_trees(pumped):
    """Each design with the integer program's least cost."""
    for seed, pipes in enumerate([15, 25, 40, 60] * 3):
        tree, design = Tree.random(seed, pipes), {"catalog": DATA / "plastic.csv", "economics": MONEY}
        MODEL.write_text(tree.text(pumped))
        if pumped:
            least, _ = tree.least_cost(kilowatts(tree.demand.sum() / 1e3, 1) * (1200 + 8760 * 0.18 * WORTH))
            yield design | {"pump": {"id": "PU", "cost_per_kw": 1200}}, least
        else:
            least, _ = tree.least_cost(4000, 30, 90)
            yield design | {"source": {"id": "ROOT", "max_rise": 60, "cost_per_m": 4000}}, least


def under_tariffs():
    """Each design with the cheapest of all pairs of sizes that passes."""
    design = {"catalog": DATA / "iron.csv", "economics": {"years": 25, "discount_rate": "4 %"}}
    design |= {"criteria": {"protect_input": False}, "pipes": {"keep": ["OUT"]}}
    prices = dict(zip(IRON.inner_diameter_mm, IRON.cost_per_m, strict=True))
    for price, demand, pump in product((0.1, 0.45, 1.5), (9, 14), ("30 52", "45 60")):
        text = TARIFF.replace("PRICE 0.45", f"PRICE {price}").replace("5 14 DAY", f"5 {demand} DAY")
        text, costs = text.replace("C 30 52", f"C {pump}"), {}
        MODEL.write_text(text.format(100, 400))
        for bores in product(prices, repeat=2):
            TRIAL.write_text(text.format(*bores))
            costs[bores] = 1500 * prices[bores[0]] + 900 * prices[bores[1]] + WORTH * bill(TRIAL)
        for bores in sorted(costs, key=costs.get):
            TRIAL.write_text(text.format(*bores))
            if not judge.breaches(MODEL, TRIAL, design):
                yield design, costs[bores]
                break


def main():
    groups = {"booster": on_trees(True), "tower": on_trees(False), "tariff": under_tariffs()}
    for name, problems in groups.items():
        gaps, seconds = [], []
        for design, least in problems:
            start, result = time.process_time(), netsize.size(MODEL, design)
            gaps.append(100 * (result.summary["whole_life_cost"] / least - 1) if result.met else np.inf)
            seconds.append(time.process_time() - start)
        above = f"{np.mean(gaps):.3f} % above the least on average, {max(gaps):.3f} % at most"
        print(f"{name}: {len(gaps)} problems, {above}, {np.mean(seconds):.1f} s of CPU each")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        home = Path.cwd()
        os.chdir(folder)
        try:
            main()
        finally:
            os.chdir(home)
