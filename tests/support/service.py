"""Small models, each of which shows one way in which sizing could take a service away."""

import pytest
from support.models import ROOT, sections

DATA = ROOT / "tests" / "data" / "service"
SLOPES = pytest.mark.parametrize("slope", ["auto", 0.05])  # so steep that a rule, and not the slope, sets the sizes
FIRE_AT_H = {"fire": {"flow": 0.02, "nodes": ["H"]}}

STANDBY_PUMP = sections(
    junctions="S1 5 0, D1 5 0, S2 5 0, D2 5 0, A 20 12, B 25 8",
    reservoirs="R 10",
    pipes="IN1 R S1 20 250 130, OUT1 D1 A 300 200 130, IN2 R S2 20 250 130, OUT2 D2 A 300 200 130, P A B 400 150 130",
    pumps="DUTY S1 D1 HEAD C, SPARE S2 D2 HEAD C",
    curves="C 20 50",
    status="SPARE Closed",
)
EMERGENCY_PRV = sections(
    junctions="U 10 0, D 10 0, A 20 12, B 25 8",
    reservoirs="R 70, NEIGHBOUR 90",
    pipes="MAIN R A 600 200 130, P A B 400 150 130, IN NEIGHBOUR U 500 250 130, OUT D B 200 200 130",
    valves="V U D 200 PRV 40",
)
OWN_INLET = sections(
    junctions="A 60 1, B 20 14, C 15 10",
    reservoirs="R 100",
    tanks="T 70 2 0 4 6 0",
    pipes="M R A 2000 300 130, IN A T 2000 300 130, P1 T B 500 300 130, P2 B C 500 300 130",
)
# The tower fills at 0:00 and is drawn at 1:00. The reservoir alone could keep the town's pressure.
TOWER = sections(
    junctions="A 10 30",
    reservoirs="R 62",
    tanks="T 55 3 0 6 8 0",
    pipes="MAIN R A 1500 250 130, RISER A T 300 200 130",
    patterns="1 0.3 1.9",
)
# The hill draws only while the valley does not.
HILL_AND_VALLEY = sections(
    junctions="HILL 58 2 NIGHT, VALLEY 10 30 DAY",
    reservoirs="R 80",
    pipes="MAIN R HILL 1500 300 130, P HILL VALLEY 300 200 130",
    patterns="DAY 1 0, NIGHT 0 1",
    times="DURATION 1",
)


def model(name):
    return DATA / f"{name}.inp"


def said(result):
    """All that a result tells its user is wrong or doubtful."""
    return " ".join([*result.warnings, *result.violations.message])
