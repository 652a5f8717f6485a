"""What a design must meet. Each constraint has its judgement, its rows and its words in one class."""

from netsize.sizing.constraints import balance, deliveries, max_pressure, min_pressure, pumping, tank_levels, velocity
from netsize.sizing.constraints.base import Constraint

CONSTRAINTS: tuple[Constraint, ...] = (
    min_pressure.MinPressure(),
    min_pressure.IdlePressure(),
    max_pressure.MaxPressure(),
    velocity.MaxVelocity(),
    velocity.MaxSlope(),
    balance.Balance(),
    balance.EmptyTank(),
    tank_levels.LowestLevel(),
    tank_levels.RefillLevel(),
    tank_levels.FinalLevel(),
    pumping.PumpEnergy(),
    pumping.PumpedFlow(),
    pumping.PumpHead(),
    deliveries.ReservoirInflow(),
)
