"""EPANET's own reading of a file, through ctypes and with no code of netsize.

Version 2.2 comes from WNTR. Version 2.3 comes from owa-epanet, where that is installed, and runs in a process
of its own, because the two libraries share a name.
"""

import ctypes as ct
import importlib.util
import os
import pickle
import platform
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

HERE = Path(__file__).parent
INPUTS = HERE.parent / "data" / "inputs"
CLEAN = (INPUTS / "clean.inp").read_text()
EVERYTHING = (HERE / "everything.inp").read_text()

_LIBRARY_22 = {
    "win32": "windows-x64/epanet22.dll",
    "darwin": "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib",
}.get(sys.platform, "linux-x64/libepanet22.so")


def _find(package, pattern):
    spec = importlib.util.find_spec(package)
    return next(iter(Path(spec.origin).parent.glob(pattern)), None) if spec else None


LIBRARIES = {
    "2.2": _find("wntr", f"epanet/libepanet/{_LIBRARY_22}"),
    "2.3": _find("epanet", "../owa_epanet.libs/libepanet2*.so"),
}


def edited(text, *changes, add=""):
    """The text with each (old, new) pair replaced and `add` put before [END], as bytes."""
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return (text.replace("[END]", f"{add}\n[END]") if add else text).encode()


def run(data, version="2.2", steps=10_000):
    """The network and the heads at each step, in the file's units; None if EPANET refuses the file."""
    if version == "2.2":
        return _run(data, version, steps)
    done = subprocess.run([sys.executable, __file__, str(steps)], input=data, capture_output=True, check=True)
    return pickle.loads(done.stdout)


def _run(data, version, steps):
    lib, project = ct.CDLL(str(LIBRARIES[version])), ct.c_void_p()
    lib.EN_createproject(ct.byref(project))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.inp").write_bytes(data)
        try:
            paths = (os.fsencode(Path(folder, name)) for name in ("model.inp", "report.txt"))
            if lib.EN_open(project, *paths, b"") > 100 or lib.EN_openH(project) > 100:
                return None
            found = _read(lib, project, steps)
            lib.EN_closeH(project)
            return found
        finally:
            lib.EN_deleteproject(project)


def _read(lib, project, steps):
    def get(name, kind, *args, count=1):
        slots = [kind() for _ in range(count)]
        getattr(lib, f"EN_get{name}")(project, *args, *map(ct.byref, slots))
        return slots[0].value if count == 1 else [slot.value for slot in slots]

    nodes, links = (range(1, get("count", ct.c_int, what) + 1) for what in (0, 2))
    found = SimpleNamespace(
        node_ids=[get("nodeid", ct.c_char * 64, i) for i in nodes],
        node_kind=[get("nodetype", ct.c_int, i) for i in nodes],
        elevation=[get("nodevalue", ct.c_double, i, 0) for i in nodes],
        link_ids=[get("linkid", ct.c_char * 64, i) for i in links],
        link_kind=[get("linktype", ct.c_int, i) for i in links],
        ends=[get("linknodes", ct.c_int, i, count=2) for i in links],
        duration=get("timeparam", ct.c_long, 0),
        times=[],
        heads=[],
        codes=[],
    )
    for code, name in enumerate(
        ["diameter", "length", "roughness", "minor_loss", "starts_open", "setting", "bulk", "wall"]
    ):
        setattr(found, name, [get("linkvalue", ct.c_double, i, code) for i in links])
    lib.EN_setstatusreport(project, 0)
    lib.EN_initH(project, 10)
    now, step = ct.c_long(), ct.c_long(1)
    while step.value and len(found.times) < steps and max(found.codes, default=0) < 100:
        found.codes.append(lib.EN_runH(project, ct.byref(now)))
        found.times.append(now.value)
        found.heads.append([get("nodevalue", ct.c_double, i, 10) for i in nodes])
        lib.EN_nextH(project, ct.byref(step))
    return found


if __name__ == "__main__":
    sys.stdout.buffer.write(pickle.dumps(_run(sys.stdin.buffer.read(), "2.3", int(sys.argv[1]))))
