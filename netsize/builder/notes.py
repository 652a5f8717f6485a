"""What a build did to the drawing and what it doubts, each with its place."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

NO_SOURCE, NEAR_MISS, FAR_CUSTOMER = "no source", "near miss", "far customer"
CROSSING, DUPLICATE, ADDED = "crossing, not joined", "drawn twice", "pipe added"
SNAP, SPLIT, JOINED, RENAMED = "snap", "split", "crossing, joined", "renamed"
DOUBTS = (NO_SOURCE, NEAR_MISS, FAR_CUSTOMER, CROSSING, DUPLICATE, ADDED)
CHANGES = (SNAP, SPLIT, JOINED, RENAMED)


@dataclass(eq=False)
class Notes:
    warnings: list[str] = field(default_factory=list)
    _frames: list[pd.DataFrame] = field(default_factory=list)

    def add(self, what: str, xy: np.ndarray, **facts: object) -> None:
        """`facts` are any of: a `node`, a `pipe` and an `other` pipe, by index; a `distance`; a `detail` as text."""
        blank = {"node": -1, "pipe": -1, "other": -1, "distance": np.nan, "detail": ""}
        self._frames.append(pd.DataFrame({"what": what, "x": xy[:, 0], "y": xy[:, 1], **blank, **facts}))

    def follow(self, became: np.ndarray) -> None:
        """Nodes have been merged."""
        for frame in self._frames:
            frame["node"] = np.append(became, -1)[frame["node"].to_numpy(dtype=int)]

    def frame(self) -> pd.DataFrame:
        self.add("", np.empty((0, 2)))
        return pd.concat([each for each in self._frames if len(each)] or self._frames[-1:], ignore_index=True)
