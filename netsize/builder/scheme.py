"""A network as it was built, with all that the model, the summary and the map need."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from netsize.builder.inputs.layers import Layer
from netsize.builder.inputs.options import Options, Supply
from netsize.builder.inputs.systems import Plane
from netsize.builder.lines import Lines
from netsize.builder.notes import Notes
from netsize.spec.units import Units


@dataclass(frozen=True)
class Main:
    """An existing main, known by a hydrant test: a reservoir at the static head, and a valve that loses as it does."""

    test: Supply
    junction: int
    reservoir_id: str
    valve_id: str


@dataclass(eq=False)
class Scheme:
    """Nodes and pipes that are not `kept` have no source. They are on the map, and not in the model."""

    layers: dict[str, Layer]
    options: Options
    plane: Plane
    units: Units
    lines: Lines
    nodes: pd.DataFrame  # the columns of `points.BLANK`, and customers, shown, kept
    pipes: pd.DataFrame  # as `describe_pipes` gives them, and kept
    mains: list[Main]
    pattern: np.ndarray
    notes: Notes
    terrain: Path | None
    terrain_reading: str = ""
    refusal: str = ""  # why no model was made
    model: bytes = field(default=b"", repr=False)

    @property
    def inputs(self) -> list[Path | None]:
        return [self.terrain, *(layer.path for layer in self.layers.values())]
