"""The EPANET 2.2 library that WNTR ships, through ctypes. Values are in the file's units; indices start at 0."""

import ctypes as ct
import functools
import importlib.util
import os
import platform
import shutil
import sys
import tempfile
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from enum import IntEnum
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from netsize.errors import InputError
from netsize.spec.units import PER_CFS


class NodeValue(IntEnum):
    ELEVATION = 0
    PATTERN = 2
    EMITTER = 3
    INITIAL_QUALITY = 4
    TANK_LEVEL = 8
    DEMAND = 9
    HEAD = 10
    QUALITY = 12
    MIXING_MODEL = 15
    TANK_DIAMETER = 17
    VOLUME_CURVE = 19
    MIN_LEVEL = 20
    MAX_LEVEL = 21
    MIXING_SHARE = 22
    CAN_OVERFLOW = 26


class LinkValue(IntEnum):
    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINOR_LOSS = 3
    INITIAL_STATUS = 4
    INITIAL_SETTING = 5
    FLOW = 8
    SETTING = 12
    POWER = 13
    SPEED_PATTERN = 15
    STATE = 16  # documented for pumps; gives any link's Status
    CONSTANT_POWER = 18
    HEAD_CURVE = 19
    EFFICIENCY_CURVE = 20
    PRICE = 21
    PRICE_PATTERN = 22


class Status(IntEnum):
    """Up to CLOSED, no water flows; below it, the solver shut the link and may open it again."""

    HEAD_TOO_HIGH = 0  # for a pump to deliver
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4
    FLOW_TOO_HIGH = 5  # for a pump's curve
    FLOW_NOT_REACHED = 6  # of an FCV
    PRESSURE_NOT_HELD = 7  # of a PRV or PSV


class Option(IntEnum):
    TRIALS = 0
    ACCURACY = 1
    QUALITY_TOLERANCE = 2
    EMITTER_EXPONENT = 3
    DEMAND_MULTIPLIER = 4
    EFFICIENCY = 8
    PRICE = 9
    PRICE_PATTERN = 10
    DEMAND_CHARGE = 11
    EXTRA_TRIALS = 14


class Time(IntEnum):
    DURATION = 0
    PATTERN_STEP = 3
    PATTERN_START = 4
    RULE_STEP = 7


_NODES, _LINKS, _PATTERNS = 0, 2, 3
_RESET_FLOWS = 10  # so that a solve equals that of a freshly opened file
_FIRST_ERROR = 100  # lower codes are warnings


@functools.cache
def _library() -> ct.CDLL:
    if sys.platform == "win32":
        name = "windows-x64/epanet22.dll"
    elif sys.platform == "darwin":
        name = "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib"
    else:
        name = "linux-x64/libepanet22.so"
    # Found without importing WNTR, which takes seconds.
    spec = importlib.util.find_spec("wntr")
    if spec is None or spec.origin is None:
        raise InputError("WNTR is not installed. Install netsize again with pip.")
    try:
        # PyDLL keeps the interpreter lock: calls are quicker, and EPANET's parser is not safe across threads.
        return ct.PyDLL(str(Path(spec.origin).parent / "epanet" / "libepanet" / name))
    except OSError as error:
        raise InputError(f"WNTR's EPANET library does not load on this computer: {error}") from error


def _native_path(folder: str, name: str) -> bytes:
    if sys.platform == "win32":  # EPANET opens files by their ANSI names; a short name is plain ASCII
        short = ct.create_unicode_buffer(1024)
        if ct.windll.kernel32.GetShortPathNameW(folder, short, len(short)):
            folder = short.value
        return str(Path(folder, name)).encode("mbcs", "replace")
    return os.fsencode(Path(folder, name))


def _release(handle: ct.c_void_p, folder: str) -> None:
    _library().EN_closeH(handle)
    _library().EN_deleteproject(handle)
    shutil.rmtree(folder, ignore_errors=True)


class Project:
    """One opened model, set to demand-driven analysis. Its two files live in a private folder."""

    def __init__(self, text: bytes) -> None:
        self._lib, self._handle = _library(), ct.c_void_p()
        folder = tempfile.mkdtemp(prefix="netsize-")
        self._lib.EN_createproject(ct.byref(self._handle))
        self.close = weakref.finalize(self, _release, self._handle, folder)
        Path(folder, "model.inp").write_bytes(text)
        paths = _native_path(folder, "model.inp"), _native_path(folder, "report.txt")
        code = self._lib.EN_open(self._handle, *paths, b"")
        if code < _FIRST_ERROR:
            code = self._lib.EN_openH(self._handle)
        if code > _FIRST_ERROR:
            self._lib.EN_copyreport(self._handle, _native_path(folder, "errors.txt"))
            report = Path(folder, "errors.txt")
            lines = report.read_text("latin-1").splitlines() if report.exists() else []
            details = " ".join(line.strip() for line in lines if "Error" in line)[:600]
            raise InputError(f"EPANET refuses the model with error {code}. {details}".strip())
        shutil.rmtree(folder, ignore_errors=True)  # Windows keeps the open files until `close`
        self.call("setstatusreport", 0)
        self.call("setreport", b"MESSAGES NO")
        self.call("setdemandmodel", 0, 0.0, 0.1, 0.5)
        self.node_count, self.link_count = self.get_int("getcount", _NODES), self.get_int("getcount", _LINKS)
        self.flow_unit = list(PER_CFS)[self.get_int("getflowunits")]

    def call(self, name: str, *args: Any) -> None:
        converted = [ct.c_double(arg) if isinstance(arg, float) else arg for arg in args]
        code = getattr(self._lib, "EN_" + name)(self._handle, *converted)
        if code > _FIRST_ERROR:
            raise InputError(f"EPANET cannot run the model: error {code} in {name}.")

    def get(self, name: str, args: tuple[Any, ...], *kinds: Any) -> list[Any]:
        slots = [kind() for kind in kinds]
        self.call(name, *args, *map(ct.byref, slots))
        return [slot.value for slot in slots]

    def get_int(self, name: str, *args: Any) -> int:
        return self.get(name, args, ct.c_int)[0]

    def get_float(self, name: str, *args: Any) -> float:
        return self.get(name, args, ct.c_double)[0]

    def option(self, option: Option) -> float:
        return self.get_float("getoption", option)

    def set_option(self, option: Option, value: float) -> None:
        self.call("setoption", option, float(value))

    def time(self, which: Time) -> int:
        return self.get("gettimeparam", (which,), ct.c_long)[0]

    def set_time(self, which: Time, seconds: int) -> None:
        self.call("settimeparam", which, ct.c_long(seconds))

    def reader(self, value: NodeValue | LinkValue, indices: Iterable[int] | None = None) -> Callable[[], np.ndarray]:
        """A function that reads one value of many elements. 2.2 has no bulk getter, so the calls are prepared."""
        of_nodes = isinstance(value, NodeValue)
        getter = self._lib["EN_getnodevalue" if of_nodes else "EN_getlinkvalue"]
        getter.restype = None  # this, and a handle that needs no conversion, save a fifth of the time
        handle = ct.byref(ct.c_char.from_address(self._handle.value or 0))
        chosen = list(range(self.node_count if of_nodes else self.link_count) if indices is None else indices)
        if not chosen:
            return lambda: np.zeros(0)
        buffer, code = (ct.c_double * len(chosen))(), int(value)
        calls = [(handle, int(index) + 1, code, ct.byref(buffer, 8 * at)) for at, index in enumerate(chosen)]
        view = np.frombuffer(memoryview(buffer))

        def read() -> np.ndarray:
            deque(starmap(getter, calls), maxlen=0)
            return view.copy()

        return read

    def set_values(self, value: NodeValue | LinkValue, indices: Iterable[int], numbers: Iterable[float]) -> None:
        name = "setnodevalue" if isinstance(value, NodeValue) else "setlinkvalue"
        setter, code = getattr(self._lib, "EN_" + name), int(value)
        for index, number in zip(indices, numbers, strict=True):
            if (error := setter(self._handle, int(index) + 1, code, ct.c_double(number))) > _FIRST_ERROR:
                raise InputError(f"EPANET cannot run the model: error {error} setting {value.name} to {number}.")

    def start(self) -> None:
        self.call("initH", _RESET_FLOWS)

    def solve(self) -> tuple[int, float, int]:
        """Solve the current step: its time, the relative error (infinite when it failed) and the trials used."""
        now = ct.c_long()
        failed = self._lib.EN_runH(self._handle, ct.byref(now)) > _FIRST_ERROR
        error = np.inf if failed else self.get_float("getstatistic", 1)
        return now.value, error, int(self.get_float("getstatistic", 0))

    def advance(self) -> int:
        """Move on to the next hydraulic step, and give the seconds passed; 0 at the end."""
        return self.get("nextH", (), ct.c_long)[0]

    def patterns(self) -> list[np.ndarray]:
        """The multipliers by pattern number. Number 0 stands for no pattern."""
        found = [np.ones(1)]
        for number in range(1, self.get_int("getcount", _PATTERNS) + 1):
            periods = range(1, self.get_int("getpatternlen", number) + 1)
            found.append(np.array([self.get_float("getpatternvalue", number, period) for period in periods]))
        return found

    def demands(self, node: int) -> list[tuple[float, int]]:
        """The base value and pattern number of each demand of a junction."""
        return [
            (self.get_float("getbasedemand", node + 1, at), self.get_int("getdemandpattern", node + 1, at))
            for at in range(1, self.get_int("getnumdemands", node + 1) + 1)
        ]

    def add_demand(self, node: int) -> int:
        """Give a junction one more demand, of zero and with no pattern, and return its number."""
        self.call("adddemand", node + 1, 0.0, b"", b"")
        return self.get_int("getnumdemands", node + 1)

    def set_demand(self, node: int, number: int, value: float) -> None:
        self.call("setbasedemand", node + 1, number, float(value))

    def set_duty(self, link: int, flow: float, head: float) -> None:
        """Of a pump that has a one-point curve of its own, in a model that has a curve named "spare".

        On a change to a curve in use, EPANET 2.2 refits the wrong pump, or writes beyond its array of pumps.
        """
        number = self.get_int("getheadcurveindex", link + 1)
        self.call("setheadcurveindex", link + 1, self.get_int("getcurveindex", b"spare"))
        self.call("setcurvevalue", number, 1, float(flow), float(head))
        self.call("setheadcurveindex", link + 1, number)

    def curve(self, number: int) -> np.ndarray:
        points = range(1, self.get_int("getcurvelen", number) + 1)
        return np.array([self.get("getcurvevalue", (number, at), ct.c_double, ct.c_double) for at in points])
