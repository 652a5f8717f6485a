import json
from pathlib import Path

import pandas as pd
import pytest

import netsize
from netsize.report.formats.folder import RECORD, staged, write_csv


def write(folder, inputs=(), **files):
    with staged(folder, inputs, recorded=True) as stage:
        for name, text in files.items():
            (stage / name.replace("_", ".")).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != RECORD}


def test_a_later_run_leaves_no_output_of_an_earlier_one_but_its_model(awkward, sized, village, tmp_path):
    sized.write(tmp_path, export="xlsx,shp")
    netsize.check(village).write(tmp_path)
    tables = {"pipes.csv", "nodes.csv", "quantities.csv", "cases.csv", "sources.csv"}
    assert {path.name for path in tmp_path.iterdir()} == {
        RECORD,
        "awkward_sized.inp",
        "summary.json",
        "report.html",
        *tables,
    }
    sized.write(tmp_path)
    assert not list(tmp_path.glob("*.old*"))


def test_nothing_that_a_user_made_or_edited_is_lost(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "tanks.csv").write_text("mine")
    (tmp_path / "pipes.csv").write_text("mine")
    write(tmp_path, pipes_csv="1", works_csv="1", binding_csv="1")
    (tmp_path / "pipes.csv").write_text("edited")
    (tmp_path / "works.csv").write_text("edited")
    write(tmp_path, pipes_csv="2")
    assert contents(tmp_path) == {
        "notes.txt": "mine",
        "tanks.csv": "mine",
        "pipes.old.csv": "mine",
        "pipes.old1.csv": "edited",
        "works.old.csv": "edited",
        "pipes.csv": "2",
    }


def test_an_earlier_output_that_is_now_an_input_stays(tmp_path):
    write(tmp_path, works_csv="1")
    write(tmp_path, [tmp_path / "works.csv"], pipes_csv="2")
    assert contents(tmp_path) == {"works.csv": "1", "pipes.csv": "2"}


@pytest.mark.parametrize("record", ["{", "[1]", "null", json.dumps({"../beside.txt": "", "sub": "", RECORD: ""})])
def test_a_damaged_record_touches_nothing(tmp_path, record):
    (tmp_path / "out" / "sub").mkdir(parents=True)
    (tmp_path / "beside.txt").write_text("mine")
    (tmp_path / "out" / RECORD).write_text(record)
    write(tmp_path / "out", pipes_csv="1")
    assert {path.name for path in tmp_path.rglob("*")} == {"out", "sub", "beside.txt", RECORD, "pipes.csv"}


@pytest.mark.parametrize("failing", range(7))
def test_a_locked_file_leaves_the_folder_as_it_was(tmp_path, monkeypatch, failing):
    write(tmp_path, pipes_csv="1", works_csv="1", tanks_csv="1")
    (tmp_path / "works.csv").write_text("edited")
    before, moves, replace = (contents(tmp_path), (tmp_path / RECORD).read_text()), iter(range(99)), Path.replace

    def locked(source, target):
        if next(moves) == failing:
            raise PermissionError(13, "Permission denied", str(source))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(netsize.InputError, match="close it"):
        write(tmp_path, pipes_csv="2", nodes_csv="2")
    assert (contents(tmp_path), (tmp_path / RECORD).read_text()) == before


def test_only_text_that_a_spreadsheet_would_run_gets_an_apostrophe(tmp_path):
    exact, armed = ["-5", "+5", "-5.25", "-", "007", "A-1", "'a"], ["=1+2", "-A1", "-5+3", "+cmd|x", "@SUM(1)", "'=1"]
    write_csv(pd.DataFrame({"id": exact + armed}), tmp_path / "ids.csv")
    lines = (tmp_path / "ids.csv").read_text(encoding="utf-8-sig").splitlines()
    assert lines[1:] == exact + [f"'{text}" for text in armed]


def test_outputs_are_staged_with_the_rights_of_any_new_folder(tmp_path):
    """Windows gives a file the rights of the folder that it was made in, and keeps them when the file is moved."""
    (tmp_path / "plain").mkdir()
    with staged(tmp_path) as stage:
        assert {stage.stat().st_mode, stage.parent.stat().st_mode} == {(tmp_path / "plain").stat().st_mode}
