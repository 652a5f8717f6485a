"""Observe all that users' scripts can depend on. Run as a script, it prints the record of a new release."""

import csv
import inspect
import io
import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

import openpyxl
import pyogrio
import typer
from typer.testing import CliRunner

import netsize
from netsize.cli import app

FILES = Path(__file__).parent / "files"
RUNS = {
    "size": "size model.inp --design every_key.toml --export xlsx,gpkg,geojson,shp --crs EPSG:32633",
    "least cost": "size model.inp --design init_metric.toml --min-pressure 35",
    "upgrade": "size model.inp --design upgrade.toml",
    "parallel": "size model.inp --design parallel.toml",
    "check": "check model.inp --against size/model_sized.inp --min-pressure 45 --export shp",
    "check us": "check Net1 --design init_us.toml",
    "sweep": "sweep model.inp --pressures 15,20 --slope 5",
    "compare friction": "compare model.inp --friction moody_1947",
    "compare diameter": "compare model.inp --diameter all",
    "formulas": "formulas --grid 6x4",
}


def observe(folder):
    """`names` are lists that may grow, but keep their order. `values` may gain keys, but keep their values."""
    shutil.copytree(FILES, folder, dirs_exist_ok=True)
    names, values = {}, {}
    with chdir(folder):
        for part in (_commands, _python, _outputs, _catalogs):
            part(names, values)
    return json.loads(json.dumps({"names": names, "values": values}))


def _run(*words):
    done = CliRunner().invoke(app, list(words), catch_exceptions=False)
    assert done.exit_code in (0, 3), done.output
    return done.stdout


def _commands(names, values):
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        options = [each for each in command.params if each.param_type_name == "option"]
        takes = {flag: "nothing" if each.is_flag else "a value" for each in options for flag in each.opts}
        values[f"flags of netsize {name}".strip()] = takes
        arguments = [each for each in command.params if each not in options]
        values[f"arguments of netsize {name}".strip()] = {at: each.name for at, each in enumerate(arguments)}
        names[f"optional in netsize {name}".strip()] = sorted(
            each.opts[0] for each in command.params if not each.required
        )


def _python(names, values):
    names["netsize"] = sorted(netsize.__all__)
    calls = {name: getattr(netsize, name) for name in netsize.__all__}
    results = [
        netsize.check("model.inp"),
        netsize.sweep("model.inp", pressures=[20], slope=0.005),
        netsize.compare("model.inp", friction="moody_1947"),
    ]
    for result in results:
        kind = type(result)
        names[kind.__name__] = members = [name for name in dir(result) if name[0] != "_"]
        calls |= {f"{kind.__name__}.{name}": getattr(kind, name, None) for name in members}
    for name, call in calls.items():
        if inspect.isfunction(call):
            given = inspect.signature(call).parameters.values()
            names[f"keywords of {name}"] = [each.name for each in given]
            values[f"positions in {name}"] = {
                at: each.name for at, each in enumerate(given) if each.kind != each.KEYWORD_ONLY
            }
            values[f"defaults of {name}"] = {each.name: each.default for each in given if each.default != each.empty}
    names["layers of to_gis"] = list(results[0].to_gis())
    values["errors"] = {
        "InputError is a ValueError": issubclass(netsize.InputError, ValueError),
        "RangeWarning is a UserWarning": issubclass(netsize.RangeWarning, UserWarning),
    }


def _outputs(names, values):
    for run, line in RUNS.items():
        _run(*line.split(), "-o", run)
        paths = sorted(Path(run).iterdir())
        names[f"{run}: files"] = [path.name for path in paths]
        for path in paths:
            names |= {f"{run}: {path.name} {part}".strip(): columns for part, columns in _columns(path).items()}
        summary = json.loads(Path(run, "summary.json").read_bytes())
        values[f"{run}: summary.json"] = dict(_kinds(summary))
        settings = summary.get("settings", {})
        values[f"{run}: as read"] = {"schema": summary["schema"], "command": summary["command"], **settings}
    _run("pipe", "pipes.csv", "-o", "answers.csv")
    names["pipe: answers.csv"] = _columns(Path("answers.csv"))[""]
    values["pipe: --json"] = dict(_kinds(json.loads(_run("pipe", "--flow=16 L/s", "--slope=5", "--steps", "--json"))))
    formulas = json.loads(Path("formulas", "summary.json").read_bytes())
    names["formula ids"] = sorted(set(_found("formula", formulas)))


def _columns(path):
    if path.suffix == ".csv":
        return {"": path.read_text(encoding="utf-8-sig").splitlines()[0].split(",")}
    if path.suffix == ".xlsx":
        return {"sheets": openpyxl.load_workbook(path).sheetnames}
    if path.suffix in (".gpkg", ".geojson", ".shp"):
        return {layer: list(pyogrio.read_info(path, layer=layer)["fields"]) for layer, _ in pyogrio.list_layers(path)}
    return {}


def _kinds(value, path=""):
    """Each key's path, and its kind of value. That of a null is "unknown"."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _kinds(item, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        yield path, "list"
        for item in value:
            yield from (pair for pair in _kinds(item, f"{path}[]") if pair[1] != "unknown" and isinstance(item, dict))
    else:
        yield path, {bool: "boolean", int: "number", float: "number", str: "text"}.get(type(value), "unknown")


def _found(key, value):
    if isinstance(value, dict) and key in value:
        yield value[key]
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _found(key, item)


def _catalogs(names, values):
    for name in (line.split()[0] for line in _run("catalogs").split("\n\n")[0].splitlines()):
        rows = list(csv.DictReader(io.StringIO(_run("catalogs", name))))
        names[f"columns of catalog {name}"] = list(rows[0])
        bore = next(column for column in rows[0] if column.startswith("inner_diameter"))
        values[f"bores of catalog {name}"] = {row["label"]: float(row[bore]) for row in rows}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = observe(scratch)
    lines = {part: ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in of.items()) for part, of in parts.items()}
    print("{" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "}")
