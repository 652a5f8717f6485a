"""Whole-life costs worked out without netsize: closed forms, an integer program, and EPANET's own energy report."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, milp

from .judge.toolkit import Project
from .models import ROOT

DATA = ROOT / "tests" / "data" / "economics"
MONEY = {"years": 25, "discount_rate": "4 %", "energy_price": 0.18}
WORTH = sum(1.04**-year for year in range(1, 26))
IRON, PLASTIC = (pd.read_csv(DATA / f"{name}.csv") for name in ("iron", "plastic"))


def loss(flow, bore, length):
    """Hazen-Williams at C = 130, with EPANET's constant."""
    return 10.66672 * length * flow**1.852 / (130**1.852 * bore**4.871)


def kilowatts(flow, head, efficiency=0.75):
    return 9.8023 * flow * head / efficiency


def bill(path):
    """A year's energy, from the cost per day in EPANET's report."""
    report = path.with_suffix(".rpt")
    with Project(path, "2.2", report) as project:
        project.call("setreport", b"ENERGY YES")
        for step in ("solveH", "saveH", "report"):
            project.call(step)
    return 365 * float(re.search(r"Total Cost:\s+(\S+)", report.read_text())[1])


@dataclass
class Tree:
    """Pipe k feeds junction k from junction `parent[k]`, or from the root if that is -1. The root is at 0 m."""

    parent: list
    length: np.ndarray
    elevation: np.ndarray
    demand: np.ndarray  # L/s

    @classmethod
    def random(cls, seed, pipes):
        rng = np.random.default_rng(seed)
        parent = [int(rng.integers(max(at - 4, 0), at)) if at else -1 for at in range(pipes)]
        length, elevation = rng.integers(80, 700, pipes), rng.integers(0, 25, pipes)
        return cls(parent, length, elevation, (rng.uniform(0.2, 1.8, pipes) * 30 / pipes).round(2))

    def text(self, pumped, guess="10 40"):
        """Under a pump PU with that curve, or under a reservoir ROOT whose head is 30 m."""
        junctions = [f"J{at} {self.elevation[at]} {self.demand[at]}" for at in range(len(self.parent))]
        pipes = [
            f"P{at} {f'J{above}' if above >= 0 else 'ROOT'} J{at} {self.length[at]} 100 130"
            for at, above in enumerate(self.parent)
        ]
        root = ["ROOT 0", "[RESERVOIRS]", "SUMP 0"] if pumped else ["[RESERVOIRS]", "ROOT 30"]
        pump = ["[PUMPS]", "PU SUMP ROOT HEAD C", "[CURVES]", f"C {guess}"] * pumped
        return "\n".join(["[JUNCTIONS]", *junctions, *root, "[PIPES]", *pipes, *pump, "[OPTIONS]", "UNITS LPS", ""])

    def least_cost(self, per_metre, lowest=0.0, highest=np.inf):
        """The exact least of the pipes plus the root's head above `lowest`, for 20 m and 2 m/s. And that head."""
        count, bore = len(self.parent), PLASTIC.inner_diameter_mm.to_numpy() / 1e3
        above = np.eye(count)
        for at, parent in enumerate(self.parent):
            above[at] += above[parent] * (parent >= 0)
        flow = self.demand @ above / 1e3
        losses = (above[:, :, None] * loss(flow[:, None], bore, self.length[:, None])).reshape(count, -1)
        one_size = np.c_[np.kron(np.eye(count), np.ones(len(bore))), np.zeros(count)]
        rows = [LinearConstraint(np.c_[-losses, np.ones(count)], self.elevation + 20), LinearConstraint(one_size, 1, 1)]
        slow = (flow[:, None] / (np.pi / 4 * bore**2) <= 2).ravel()
        found = milp(
            np.r_[np.outer(self.length, PLASTIC.cost_per_m).ravel(), per_metre],
            constraints=rows,
            integrality=np.r_[np.ones(len(slow)), 0],
            bounds=(np.r_[np.zeros(len(slow)), lowest], np.r_[slow, highest]),
            options={"mip_rel_gap": 0},
        )
        return found.fun - per_metre * lowest, found.x[-1]


# A fixed pump fills a tank on level controls, and night energy costs a third.
TARIFF = """
[JUNCTIONS]
D 0 0
M 10 0
TOWN 5 14 DAY
[RESERVOIRS]
WELL 0
[TANKS]
T 40 3 0.5 6 14 0
[PIPES]
A D M 1500 {} 130
B M T 900 {} 130
OUT T TOWN 100 200 130
[PUMPS]
PU WELL D HEAD C
[CURVES]
C 30 52
E 5 40
E 30 78
E 60 55
[PATTERNS]
DAY 0.4 0.8 1.5 1.2 1.4 0.7
NIGHT 0.33 0.33 1 1 1 0.6
[CONTROLS]
LINK PU OPEN IF NODE T BELOW 3.2
LINK PU CLOSED IF NODE T ABOVE 5.5
[ENERGY]
GLOBAL PRICE 0.1
PUMP PU PRICE 0.45
GLOBAL PATTERN NIGHT
PUMP PU EFFIC E
[TIMES]
DURATION 72
PATTERN TIMESTEP 4
PATTERN START 4
[OPTIONS]
UNITS LPS
"""
