"""What a few per cent over the least cost buy."""

import netsize

curve = netsize.sweep("networks/village.inp", budgets=["0 %", "5 %", "20 %"])
print(curve)
curve.write("village_budgets")
