"""What every summary.json has."""

import platform
from importlib.metadata import version
from typing import Any

from netsize import __version__

_SCHEMA = 1


def summary_of(command: str, contents: dict[str, Any]) -> dict[str, Any]:
    versions = {"netsize": __version__, "wntr": version("wntr"), "epanet": "2.2", "python": platform.python_version()}
    return {"schema": _SCHEMA, "command": command, **contents, "versions": versions}
