"""What the review finds, as records, as warnings and as a table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING

import numpy as np

from netsize.spec.quantities import digits, display_unit
from netsize.spec.text import some
from netsize.spec.units import Units

if TYPE_CHECKING:
    import pandas as pd

_IN_FULL, _NAMED = 3, 8  # in one warning: the elements that are explained, and the further ones that are named
_QUANTITIES = {"diameter": "diameter", "length": "length", "elevation": "length", "demand": "flow"}


@dataclass(frozen=True)
class Suspect:
    element: str  # "pipe" or "junction"
    id: str
    field: str  # "roughness", "diameter", "length", "status", "elevation", "demand" or "pressure"
    value: float  # in `unit`; NaN for a status
    unit: str  # the model's own
    expected: str
    cause: str

    @classmethod
    def of(cls, element: str, name: str, field: str, si: float, units: Units, expected: str, cause: str) -> "Suspect":
        unit, si_per_unit = display_unit(_QUANTITIES.get(field, field), units)
        return cls(element, name, field, float(f"{si / si_per_unit:.8g}"), unit, expected, cause)

    @property
    def message(self) -> str:
        value = "closed" if self.field == "status" else f"{digits(self.value)} {self.unit}".strip()
        return (
            f"The {self.field} of {self.element} {self.id} is {value}, where {self.expected}. "
            f"Likely cause: {self.cause}."
        )


def review_warnings(suspects: Sequence[Suspect]) -> list[str]:
    """One warning for each field that has suspect values."""
    by_field = defaultdict(list)
    for suspect in suspects:
        by_field[suspect.field].append(suspect)
    warnings = []
    for field, group in by_field.items():
        sentences = ["Check the data.", *(suspect.message for suspect in group[:_IN_FULL])]
        if rest := group[_IN_FULL:]:
            names = some((suspect.id for suspect in rest), _NAMED)
            sentences.append(f"Check also the {field} of {rest[0].element}{'s' * (len(rest) > 1)} {names}.")
        warnings.append(" ".join(sentences))
    return warnings


def review_table(suspects: Sequence[Suspect]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(map(astuple, suspects)), columns=[field.name for field in fields(Suspect)])


def worst_first(suspect: np.ndarray, badness: np.ndarray) -> list[int]:
    found = np.flatnonzero(suspect)
    return found[np.argsort(-badness[found], kind="stable")].tolist()
