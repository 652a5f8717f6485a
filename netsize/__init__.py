"""Size the pipes of EPANET water networks. Only the names listed here are public."""

from importlib import import_module
from typing import Any

from netsize.errors import InputError

__version__ = "0.1.0"

# Loaded on first use, so that `--help` and the formulas do not pay for pandas, SciPy or WNTR.
_HOMES = {
    "size": "netsize.api.size",
    "check": "netsize.api.check",
    "sweep": "netsize.api.sweep",
    "compare": "netsize.api.compare",
    "build": "netsize.api.build",
    "Build": "netsize.api.build",
    "Result": "netsize.api.result",
    "Sweep": "netsize.api.sweep",
    "Comparison": "netsize.api.compare",
    "diameter": "netsize.api.formulas",
    "friction_factor": "netsize.formulas",
    "water_viscosity": "netsize.api.formulas",
    "RangeWarning": "netsize.formulas",
}
__all__ = ["InputError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'netsize' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
