"""A short piece of pipe is never narrower than the pipes on both its sides: nobody builds such a neck."""

from collections.abc import Callable

import numpy as np

from netsize.hydraulics.study import Study
from netsize.model.network import LinkKind, Network
from netsize.sizing.constraints.base import Constraint

_SHORT = 5.0  # m
_LONGEST_CHAIN = 10  # links that are followed to find a side


def _sides(network: Network, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For both ends of each piece, the pipes beyond it, as one list with the start of each end's part.

    A side lies past further short pieces and in-line valves. It is empty, -1, at a source, a pump or a control valve.
    """
    order = np.argsort(network.ends.ravel(), kind="stable")
    first = np.searchsorted(network.ends.ravel()[order], np.arange(len(network.node_ids) + 1)).tolist()
    meeting, ends, length = (order // 2).tolist(), network.ends.tolist(), network.length.tolist()
    is_pipe, is_junction = network.is_pipe.tolist(), network.is_junction.tolist()
    passive = (network.is_pipe | (network.link_kind == LinkKind.TCV)).tolist()
    found, starts = list[int](), []
    for piece in pieces.tolist():
        for node in ends[piece]:
            link, covered, side = piece, length[piece], [-1]
            for _ in range(_LONGEST_CHAIN):
                others = [each for each in meeting[first[node] : first[node + 1]] if each != link and is_junction[node]]
                side += [each for each in others if is_pipe[each]]
                if len(others) != 1 or not passive[link := others[0]] or (covered := covered + length[link]) >= _SHORT:
                    break
                node = sum(ends[link]) - node
            starts.append(len(found))
            found += side
    return np.array(found), np.array(starts)


class NoNecks(Constraint):
    """A tank's inlet has no pipe on one side, so it may throttle."""

    name, element, quantity, words = "neck", "pipe", "diameter", "short piece: no narrower than its neighbours"

    def applies(self, study: Study, case: int) -> bool:
        return False

    def least_bores(self, study: Study) -> Callable[[np.ndarray], np.ndarray] | None:
        network = study.network
        pieces = np.flatnonzero(study.sized & (network.length < _SHORT))
        if not len(pieces) or study.design.existing == "parallel":
            return None
        beyond, starts = _sides(network, pieces)
        own = study.input_sizes.bore
        # Where pipes are upgraded, a neck that is in the ground already is no reason to dig.
        had = np.maximum.reduceat(np.append(own, 0.0)[beyond], starts).reshape(-1, 2).min(axis=1)
        exempt = (study.design.existing == "upgrade") & (own[pieces] < had - 1e-6)

        def least(bore: np.ndarray) -> np.ndarray:
            sides, found = np.maximum.reduceat(np.append(bore, 0.0)[beyond], starts), np.zeros(len(bore))
            found[pieces] = np.where(exempt, 0.0, sides.reshape(-1, 2).min(axis=1))
            return found

        return least
