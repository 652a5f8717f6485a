"""EPANET's C toolkit, through ctypes. Version 2.2 comes with WNTR, and 2.3 with owa-epanet where that is installed.

Each library is loaded by its path, and owa-epanet's bundled copy has a soname of its own, so both fit in one process.
"""

import ctypes as ct
import importlib.util
import os
import platform
import sys
from functools import cache
from pathlib import Path

import numpy as np

# EPANET's codes
NODECOUNT, LINKCOUNT, CONTROLCOUNT, RULECOUNT = 0, 2, 5, 6
JUNCTION, RESERVOIR, TANK = range(3)
CV, PIPE, PUMP, PRV, PSV, PBV, FCV = range(7)
ELEVATION, EMITTER, TANKLEVEL, DEMAND, HEAD, TANKDIAM, MINLEVEL, MAXLEVEL, CANOVERFLOW = 0, 3, 8, 9, 10, 17, 20, 21, 26
DIAMETER, LENGTH, ROUGHNESS, MINORLOSS, INITSTATUS, INITSETTING = range(6)
FLOW, STATUS, SETTING, ENERGY, LINKPATTERN = 8, 11, 12, 13, 15
PATTERN = 2  # of a node
DURATION, PATTERNSTEP, PATTERNSTART = 0, 3, 4
TRIALS, ACCURACY, MULTIPLIER, EXTRA_TRIALS, DEFAULT_PATTERN = 0, 1, 4, 14, 23
RELATIVE_ERROR = 1

_BUNDLED = {
    "win32": "windows-x64/epanet22.dll",
    "darwin": "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib",
}.get(sys.platform, "linux-x64/libepanet22.so")
_HOMES = {"2.2": ("wntr", f"epanet/libepanet/{_BUNDLED}"), "2.3": ("epanet", "../owa_epanet.libs/libepanet2*.so")}


@cache
def library(version):
    """None if that version is not installed."""
    package, pattern = _HOMES[version]
    spec = importlib.util.find_spec(package)
    path = spec and next(iter(Path(spec.origin).parent.glob(pattern)), None)
    return ct.CDLL(str(path)) if path else None


class Project:
    """One open file. Indices count from 1 and values are in the file's units, as in the toolkit."""

    def __init__(self, path, version, report=os.devnull):
        self.version, self._library, self._handle = version, library(version), ct.c_void_p()
        self._library.EN_createproject(ct.byref(self._handle))
        self.call("open", os.fsencode(path), os.fsencode(report), b"")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.code("closeH")
        self.code("close")
        self._library.EN_deleteproject(self._handle)

    def code(self, name, *arguments):
        plain = (
            ct.c_double(each) if isinstance(each, float) else int(each) if isinstance(each, np.integer) else each
            for each in arguments
        )
        return getattr(self._library, f"EN_{name}")(self._handle, *plain)

    def call(self, name, *arguments):
        code = self.code(name, *arguments)
        assert code < 100, f"EN_{name}: error {code}"

    def get(self, name, *arguments, kinds="d"):
        """The outputs of a call. Each letter of `kinds` is one: a double, an int, a long or a string."""
        makers = {"d": ct.c_double, "i": ct.c_int, "l": ct.c_long, "s": ct.c_char * 64}
        outputs = [makers[kind]() for kind in kinds]
        self.call(name, *arguments, *map(ct.byref, outputs))
        values = [each.value.decode(errors="replace") if isinstance(each, ct.Array) else each.value for each in outputs]
        return values if len(values) > 1 else values[0]

    def values(self, what, code, places):
        """A value of each "node" or "link" at `places`, which count from 0."""
        function, value = getattr(self._library, f"EN_get{what}value"), ct.c_double()
        handle, pointer, found = self._handle, ct.byref(value), []
        for at in map(int, places):
            function(handle, at + 1, code, pointer)
            found.append(value.value)
        return np.array(found)

    def set(self, what, at, code, value):
        self.call(f"set{what}value", int(at) + 1, code, float(value))

    def solve(self):
        """Solve the present step, and give EPANET's warning or error code."""
        return self.code("runH", ct.byref(ct.c_long()))
