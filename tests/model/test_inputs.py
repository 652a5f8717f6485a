"""Each odd or broken file in tests/data/inputs gets the result that expected.tsv gives."""

import csv
import re

import numpy as np
import pytest
from model import oracle
from model.agreement import assert_agrees, assert_wntr_agrees

from netsize.errors import InputError
from netsize.model.file import read_model

ROWS = list(csv.DictReader((oracle.INPUTS / "expected.tsv").read_text("utf-8").splitlines(), delimiter="\t"))
REFUSED_HERE = {"bad_decimal_comma.inp", "bad_unicode_minus.inp"}  # of those that may be refused or warned of
READ = [row["file"] for row in ROWS if row["expect"] != "refused" and row["file"] not in REFUSED_HERE]
# EPANET refuses these, so the clean file is the reference.
RESPELLED = [
    *("bom_title", "utf16", "text_before_title", "id_quoted_node", "long_comment", "pipes_first", "unknown_section"),
    *("units_cms", "v23_backflow", "v23_leakage_empty", "v23_disabled_control", "stale_coordinate"),
]
OWN_TESTS = ["bad_zero_diameter", "clock_18_pm"]  # EPANET refuses these too


def mentions(text, row):
    return re.search(rf"(?i)\b{row['detail']}s?\b", text.replace(row["file"], ""))


@pytest.mark.parametrize("row", [row for row in ROWS if row["file"] not in READ], ids=lambda row: row["file"])
def test_a_wrong_file_is_refused_by_name(row):
    with pytest.raises(InputError, match=row["file"]) as refusal:
        read_model(oracle.INPUTS / row["file"])
    assert mentions(str(refusal.value), row)


@pytest.mark.parametrize(
    "row",
    [
        row
        for row in ROWS
        if row["expect"] in ("mentions", "unmet") and row["file"] in READ and row["file"] != "tank_runs_dry.inp"
    ],  # only a run shows that a tank empties
    ids=lambda row: row["file"],
)
def test_a_likely_slip_is_warned_of(row):
    assert mentions(" ".join(read_model(oracle.INPUTS / row["file"]).warnings), row)


@pytest.mark.parametrize("name", [name for name in READ if name[:-4] not in [*RESPELLED, *OWN_TESTS]])
def test_a_file_that_epanet_runs_gives_the_same_heads(name):
    model = assert_agrees((oracle.INPUTS / name).read_bytes())
    assert not any("EPANET 2.2 refuses" in text or "itself refuses" in text for text in model.warnings)


@pytest.mark.parametrize("stem", RESPELLED)
def test_a_spelling_that_epanet_refuses_means_the_clean_file_and_is_warned_of(stem):
    model = read_model(oracle.INPUTS / f"{stem}.inp")
    assert oracle.run(model.data) is None
    np.testing.assert_allclose(oracle.run(model.engine_text).heads, oracle.run(oracle.CLEAN.encode()).heads, atol=1e-9)
    assert "sized model too" in " ".join(model.warnings)


@pytest.mark.parametrize("name", READ)
def test_wntr_gets_the_same_model(name):
    assert_wntr_agrees(read_model(oracle.INPUTS / name))


@pytest.mark.parametrize("name", READ)
def test_patching_changes_the_diameters_and_nothing_else(name):
    model = read_model(oracle.INPUTS / name)
    if model.network.diameter.all():
        assert model.patched(dict(enumerate(model.network.diameter)), {}) == model.data
    encoding = "utf-16" if name == "utf16.inp" else "latin-1"
    patched = model.patched(dict.fromkeys(range(7), 777 * model.network.units.diameter), {})
    before, after = (re.split(r"(\s+)", data.decode(encoding)) for data in (model.data, patched))
    assert [new for old, new in zip(before, after, strict=True) if old != new] == ["777"] * 7


def test_a_diameter_of_zero_can_be_simulated_but_not_left_in_a_design():
    model = read_model(oracle.INPUTS / "bad_zero_diameter.inp")
    assert model.network.diameter[5] == 0
    assert oracle.run(model.engine_text).diameter[5] == pytest.approx(112.5)
    with pytest.raises(InputError, match="cannot be judged: P6"):
        model.patched({0: 0.2}, {})


@pytest.mark.parametrize("stem", ["pda_ample", "unbalanced_stop"])
def test_options_under_which_epanet_shows_something_else_are_warned_of(stem):
    assert "sized model" in read_model(oracle.INPUTS / f"{stem}.inp").warnings[0]


def test_a_clean_file_has_no_warnings():
    assert read_model(oracle.INPUTS / "clean.inp").warnings == ()
