"""Writing a build: the model, and beside it the map page, the notes, and a design file where one is of use."""

from pathlib import Path
from typing import Any

import pandas as pd

from netsize.builder.outputs.account import is_mixed, unsized_design
from netsize.builder.outputs.page import build_page
from netsize.builder.scheme import Scheme
from netsize.errors import InputError
from netsize.report.formats.folder import staged, write_csv
from netsize.report.formats.page.document import write_page


def require_model_name(model: Path) -> None:
    if model.suffix.lower() != ".inp":
        raise InputError(f"{model} is not a name for an EPANET model. Give one that ends in .inp.")


def beside(model: Path, ending: str) -> Path:
    return model.with_name(f"{model.stem}_{ending}")


def write_files(scheme: Scheme, summary: dict[str, Any], notes: pd.DataFrame, model: Path) -> None:
    """All or none. A scheme that was refused gets its map and notes, and no model."""
    require_model_name(model)
    with staged(model.parent, scheme.inputs) as stage:
        write_page(build_page(scheme, summary, notes, model.name), stage)
        (stage / "report.html").rename(stage / beside(model, "map.html").name)
        places = {axis: [f"{value:.12g}" * (value == value) for value in notes[axis]] for axis in "xy"}
        write_csv(notes.assign(**places), stage / beside(model, "notes.csv").name)  # all of a northing's digits
        if not scheme.refusal:
            (stage / model.name).write_bytes(scheme.model)
            if is_mixed(summary):
                (stage / beside(model, "unsized.toml").name).write_text(unsized_design(scheme), encoding="utf-8")
