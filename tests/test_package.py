"""The package's shape: its layers, its dependencies, and what it makes public."""

import ast
import inspect
import json
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import netsize

ROOT = Path(__file__).parents[1]
VILLAGE = ROOT / "networks" / "village.inp"
HILLSIDE = ROOT / "networks" / "hillside"
LAYERS = ["errors", "formulas", "spec", "model", "hydraulics", "sizing", "report", "builder", "api", "cli"]
LAYERS += ["__main__"]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "netsize").rglob("*.py")
}


def imported_by(path, for_types=True):
    """Those inside functions too."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    tree.body = [node for node in tree.body if for_types or not ast.unparse(node).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


IMPORTS = {module: set(imported_by(path)) for module, path in MODULES.items()}


def test_imports_point_down_the_layers_and_make_no_cycle():
    def layer(module):  # the top module only lends its version, and loads the rest by name
        return LAYERS.index(module.split(".")[1]) if "." in module else 0

    own = {module: names & MODULES.keys() for module, names in IMPORTS.items()}
    assert [(module, name) for module in own for name in own[module] if layer(name) > layer(module)] == []
    # A constraint's annotations name the surrogate that calls it, so those alone may point back.
    TopologicalSorter({module: set(imported_by(path, False)) for module, path in MODULES.items()}).prepare()


def test_only_the_build_command_loads_the_builder():
    users = {module for module, names in IMPORTS.items() if any(name.startswith("netsize.builder") for name in names)}
    assert {module for module in users if not module.startswith("netsize.builder")} == {
        "netsize.api.build",
        "netsize.cli.build",
    }


def test_the_declared_dependencies_are_those_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"\w+", line)[0] for line in project["dependencies"]}
    imported = {name.partition(".")[0] for names in IMPORTS.values() for name in names}
    never_imported = {"six"}  # pyproject.toml says why
    assert imported - sys.stdlib_module_names - {"netsize"} == declared - never_imported


def test_the_four_calls_share_one_shape():
    of_size = inspect.signature(netsize.size).parameters
    for call in (netsize.size, netsize.check, netsize.compare, netsize.sweep):
        model, design, *options = inspect.signature(call).parameters.values()
        assert (model.name, design.name) == ("model", "design")
        assert all(option.kind == option.KEYWORD_ONLY for option in options)
        assert all(option.default == of_size.get(option.name, option).default for option in options)


def test_the_manual_names_all_that_is_public_and_summaries_are_plain_data():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    results = [
        netsize.check(VILLAGE),
        netsize.compare(VILLAGE, friction="moody_1947"),
        netsize.sweep(VILLAGE, pressures=[20], slope=0.005),
        netsize.build(HILLSIDE / "streets.gpkg", dem=HILLSIDE / "terrain.tif", source=(500020, 5100640, 262)),
    ]
    names = {*netsize.__all__, *(name for result in results for name in dir(result) if name[0] != "_")}
    for call in filter(inspect.isfunction, (getattr(netsize, name) for name in netsize.__all__)):
        names |= inspect.signature(call).parameters.keys()
    assert [name for name in names if not re.search(rf"`(netsize\.)?{name}[`(]", manual)] == []
    for result in results:
        assert json.loads(json.dumps(result.summary, allow_nan=False)) == result.summary


def test_water_viscosity_takes_lists_and_text_and_refuses_steam():
    assert netsize.water_viscosity([10, 20]) == pytest.approx([1.306e-6, 1.004e-6], rel=5e-3)
    assert netsize.water_viscosity("50 F") == pytest.approx(netsize.water_viscosity(10))
    with pytest.raises(netsize.InputError, match="0 to 100"):
        netsize.water_viscosity(293)


def test_python_runs_the_package_as_the_command():
    ran = subprocess.run([sys.executable, "-m", "netsize", "--version"], capture_output=True, text=True, check=True)
    assert ran.stdout == f"netsize {netsize.__version__}\n"
