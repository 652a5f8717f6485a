"""The `size` command, as a user or a script meets it."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from support import judge
from support.models import CLEAN, COMMAND, INPUTS, TOWN, VILLAGE, priced

from netsize.cli import main

pytestmark = pytest.mark.usefixtures("short_search")
OUTPUTS = {".netsize.json", "binding.csv", "nodes.csv", "pipes.csv", "quantities.csv", "report.html", "summary.json"}
OUTPUTS |= {"cases.csv", "sources.csv"}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in this process, in an empty folder: (exit code, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["netsize", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def modules_loaded_by(*words, folder):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); {COMMAND[-1]}"
    done = subprocess.run([sys.executable, "-c", script, *map(str, words)], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_help_imports_nothing_heavy(tmp_path):
    heavy = {"numpy", "pandas", "pydantic", "scipy", "wntr"}
    assert modules_loaded_by("--help", folder=tmp_path) & {"typer", *heavy} == {"typer"}
    assert modules_loaded_by("size", "--help", folder=tmp_path) & heavy <= {"pydantic"}  # Typer's own import


def test_sizing_imports_only_what_it_needs(tmp_path):
    loaded = modules_loaded_by("size", CLEAN, folder=tmp_path)
    assert "highspy" in loaded and not loaded & {"wntr", "geopandas", "matplotlib", "networkx", "openpyxl"}


def test_a_met_design_exits_0_and_writes_the_promised_files(command, tmp_path):
    code, out, _ = command("size", VILLAGE, "--slope", "5 m/km")
    folder = tmp_path / "village_sized"
    assert code == 0 and "every criterion is met" in out and "Before" in out
    assert set(contents(tmp_path)) == {f"village_sized/{name}" for name in {"village_sized.inp", *OUTPUTS}}
    assert not judge.breaches(VILLAGE, folder / "village_sized.inp")
    summary, pipes = json.loads((folder / "summary.json").read_text()), pd.read_csv(folder / "pipes.csv")
    assert (summary["schema"], summary["met"], summary["violations"]) == (1, True, [])
    assert summary["cost"] == pytest.approx(pipes.cost.sum()) and summary["hydraulic_runs"] > 0
    assert list(pipes.diameter_mm) == pytest.approx(list(1000 * judge.pipes(folder / "village_sized.inp").bore))
    words = zip(VILLAGE.read_text().split(), (folder / "village_sized.inp").read_text().split(), strict=True)
    assert [float(new) for old, new in words if old != new] == list(
        pipes.diameter_mm[pipes.diameter_mm != pipes.old_diameter_mm]
    )


def test_an_unmet_design_exits_3_with_its_outputs_and_the_cause(command, tmp_path):
    code, out, _ = command("size", INPUTS / "bad_too_high.inp", "-o", "out")
    assert code == 3 and "J6" in out and "No pipe size helps" in out
    assert set(contents(tmp_path / "out")) == {"bad_too_high_sized.inp", "data_review.csv", *OUTPUTS}


def test_json_prints_only_the_summary_and_quiet_prints_nothing(command, tmp_path):
    code, out, _ = command("size", CLEAN, "--slope", "5", "--json")
    assert code == 0 and json.loads(out) == json.loads((tmp_path / "clean_sized" / "summary.json").read_text())
    assert command("size", CLEAN, "--slope", "5", "--quiet") == (0, "", "")


def test_a_flag_overrides_the_design_file_and_a_bare_number_is_in_the_models_units(command, saved, tmp_path):
    design, model = (
        saved('[criteria]\nmin_pressure = "5 m"\nmax_velocity = "1 m/s"\n', ".toml"),
        INPUTS / "units_gpm.inp",
    )
    code, out, _ = command("size", model, "--design", design, "--min-pressure", "50", "-o", "out")
    assert code == 0 and "50 psi" in out and "us-inch" in out
    criteria = {"min_pressure": 50 * 0.70307, "max_velocity": 1}
    assert not judge.breaches(model, tmp_path / "out" / "units_gpm_sized.inp", {"criteria": criteria})


def test_the_file_that_init_writes_holds_the_defaults_and_a_printed_catalog_is_the_built_in_one(command, tmp_path):
    assert command("init", CLEAN)[0] == 0
    (tmp_path / "mine.csv").write_text(command("catalogs", "dn")[1], encoding="utf-8")
    variants = [[], ["--design", "clean_design.toml"], ["--catalog", "mine.csv", "--min-size", "80 mm"]]
    assert (
        len({json.loads(command("size", CLEAN, "--json", "--slope", "5", *words)[1])["cost"] for words in variants})
        == 1
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.inp"], "missing.inp"),
        ([INPUTS / "bad_undefined_node.inp"], "J55"),
        ([CLEAN, "--slope", "steep"], "steep"),
        ([CLEAN, "--slope", "0"], "slope"),
        ([CLEAN, "--min-pressure", "20 L/s"], "L/s"),
        ([CLEAN, "--min-pressure", "50", "--max-pressure", "30"], "pressure"),
        ([CLEAN, "--max-velocity", "nan"], "nan"),
        ([CLEAN, "--min-size", "9 m"], "size"),
        ([CLEAN, "--catalog", "pe100-sdr"], "pe100-sdr1"),
        ([CLEAN, "--formula", "mrm"], "mrmm"),
        ([CLEAN, "--design", "missing.toml"], "missing.toml"),
        ([CLEAN, "--effort", "hard"], "thorough"),
        ([CLEAN, "--seed", "-1"], "seed"),
        ([CLEAN, "--jobs", "0"], "jobs"),
        ([CLEAN, "--export", "pdf"], "pdf"),
        ([CLEAN, "--slop", "5"], "--slope"),
    ],
)
def test_a_refusal_exits_2_names_the_cause_and_writes_nothing(command, tmp_path, words, cause):
    code, out, errors = command("size", *words)
    assert (code, out) == (2, "") and cause in errors
    assert not list(tmp_path.iterdir())


def test_outputs_never_replace_an_input(command, tmp_path):
    shutil.copy(CLEAN, "clean.inp")
    Path("pipes.csv").write_text(priced([80, 150, 200]))
    before = contents(tmp_path)
    code, _, errors = command("size", "clean.inp", "--slope", "5", "--catalog", "pipes.csv", "-o", ".")
    assert code == 2 and "pipes.csv" in errors
    assert command("size", "clean.inp", "--slope", "5", "-o", "clean.inp")[0] == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("failure", "code"), [(OSError(errno.ENOSPC, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failing_write_leaves_earlier_outputs_whole(command, tmp_path, monkeypatch, failure, code):
    def write_page(*_):  # the last of the outputs
        raise failure

    command("size", CLEAN, "--slope", "5")
    before = contents(tmp_path)
    monkeypatch.setattr("netsize.api.result.write_page", write_page)
    assert command("size", CLEAN, "--slope", "1")[0] == code
    assert contents(tmp_path) == before


def own_scratch(folder):
    (folder / "scratch").mkdir()
    return os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder / "scratch"))


def test_two_runs_in_one_folder_do_not_meet_and_leave_no_stray_files(tmp_path):
    environment = own_scratch(tmp_path)
    calls = [
        [*COMMAND, "size", str(VILLAGE), "--slope", "20", "--min-pressure", least, "-o", least]
        for least in ("15", "27")
    ]
    runs = [subprocess.Popen(call, cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL) for call in calls]
    assert [run.wait(100) for run in runs] == [0, 0]
    assert {path.name for path in tmp_path.iterdir()} == {"15", "27", "scratch"} and not list(
        tmp_path.glob("scratch/*")
    )
    low, high = (judge.simulate(tmp_path / name / "village_sized.inp").pressure.TERRACE[0] for name in ("15", "27"))
    assert 15 <= low < 27 <= high


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the workers through Linux's /proc")
def test_ctrl_c_writes_the_best_design_and_leaves_no_worker(tmp_path):
    call = [*COMMAND, "size", str(TOWN), "--effort", "thorough", "--jobs", "2"]
    with subprocess.Popen(
        call,
        cwd=tmp_path,
        env=own_scratch(tmp_path),
        text=True,
        start_new_session=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as run:
        try:
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children")
            while run.poll() is None and len(children.read_text().split()) < 3:  # two workers and a resource tracker
                time.sleep(0.05)
            time.sleep(1.5)  # so that they are at work
            os.killpg(run.pid, signal.SIGINT)  # as a terminal does
            _, errors = run.communicate(timeout=30)  # returns once the workers too have let go of the pipes
        except BaseException:
            os.killpg(run.pid, signal.SIGKILL)
            raise
    assert run.returncode == 0 and "Traceback" not in errors, errors
    assert json.loads((tmp_path / "town_sized" / "summary.json").read_text())["interrupted"]
    assert not judge.breaches(TOWN, tmp_path / "town_sized" / "town_sized.inp")
    assert not list(tmp_path.glob("scratch/*"))
