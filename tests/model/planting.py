"""Plant typing mistakes in models, one at a time, and count those that the data review names.

python tests/model/planting.py MODEL.inp ...
"""

import sys
from dataclasses import replace

import numpy as np

from netsize.model.file import read_model
from netsize.model.plausibility import review_data

MISTAKES = [
    *(("roughness", factor) for factor in (10, 0.1)),
    *(("diameter", factor) for factor in (10, 0.1)),
    *(("length", factor) for factor in (10, 0.1)),
    *(("elevation", factor) for factor in (10, 0.1, -1, 0)),
]


def share_found(network, field, factor, trials=40):
    """The share of the mistakes that are named, and the number of other elements that are blamed for them."""
    at_nodes = field == "elevation"
    ids = network.node_ids if at_nodes else network.link_ids
    eligible = network.is_junction & (network.elevation != 0) if at_nodes else network.is_pipe
    before = {(suspect.field, suspect.id) for suspect in review_data(network)}
    found = blamed = 0
    for index in np.random.default_rng(1).choice(np.flatnonzero(eligible), trials):
        values = getattr(network, field).copy()
        values[index] *= factor
        named = {(suspect.field, suspect.id) for suspect in review_data(replace(network, **{field: values}))}
        found += (field, ids[index]) in named
        blamed += len(named - before - {(field, ids[index])})
    return found / trials, blamed


if __name__ == "__main__":
    print(*(f"{field} x {factor}" for field, factor in MISTAKES), "others blamed", sep=" | ")
    for model in sys.argv[1:]:
        network = read_model(model).network
        shares, blamed = zip(*(share_found(network, *mistake) for mistake in MISTAKES), strict=True)
        print(model, *(f"{share:.0%}" for share in shares), sum(blamed), sep=" | ")
