"""An option is declared once, and is then both a keyword and a flag."""

import inspect
from typing import Annotated, Unpack

import pytest
import typer
from support.models import VILLAGE
from typer.testing import CliRunner

import netsize
from netsize.api.options import Flag, Quantity, SizeOptions, spell_out_options
from netsize.cli import app
from netsize.cli.options import with_flags


class More(SizeOptions, total=False):
    wait: Annotated[Quantity, Flag("TIME", "A quantity.")]
    extra_table: Annotated[bool, Flag("", "A switch.", False)]
    neat: Annotated[bool | None, Flag("", "A switch that overrides a design file.")]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", (None, False, None, 0)),
        ("--wait 5min --extra-table --neat --seed 3", ("5min", True, True, 3)),
        ("--no-neat", (None, False, False, 0)),
    ],
)
def test_one_line_makes_a_keyword_and_a_flag(line, expected):
    got, trial = {}, typer.Typer()

    @spell_out_options
    def call(**options: Unpack[More]):
        got.update(options)

    @trial.command()
    @with_flags(More)
    def command(**options):
        call(**options)

    assert CliRunner().invoke(trial, line.split(), catch_exceptions=False).exit_code == 0
    assert (got["wait"], got["extra_table"], got["neat"], got["seed"]) == expected
    assert got["executor"] is None and 1 <= got["jobs"] <= 4


@pytest.mark.parametrize("name", ["size", "check", "sweep"])
def test_every_keyword_that_text_can_give_is_a_flag(name):
    flags = {each.name for each in typer.main.get_command(app).commands[name].params}
    assert inspect.signature(getattr(netsize, name)).parameters.keys() - flags <= {"executor", "progress", "on_event"}


@pytest.mark.parametrize(("name", "keyword"), [("size", "min_presure"), ("check", "seed"), ("sweep", "min_pressure")])
def test_a_keyword_that_would_do_nothing_is_refused(name, keyword):
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument '{keyword}'"):
        getattr(netsize, name)(VILLAGE, **{keyword: 1})
