"""Ids that EPANET and WNTR both read: the user's own wherever they can stand."""

import re
from collections import Counter
from collections.abc import Sequence

from netsize.model.limits import MAX_ID_BYTES

_UNREADABLE = re.compile(r'[\s;"\x00-\x1f\x7f]+|^\[')


def word(text: str, most: int = MAX_ID_BYTES) -> str:
    return _UNREADABLE.sub("_", text).encode(errors="replace")[:most].decode(errors="ignore")


def unique_ids(wanted: Sequence[str], prefixes: Sequence[str], taken: Sequence[str] = ()) -> list[str]:
    """An id that can stand is never displaced. An empty one becomes its prefix and a number."""
    ids, used, counts = [""] * len(wanted), set(taken), Counter[str]()
    for at, name in enumerate(wanted):
        if name and name not in used and word(name) == name:
            ids[at] = name
            used.add(name)
    for at, name in enumerate(wanted):
        stem = f"{word(name, MAX_ID_BYTES - 8)}_" if name else prefixes[at]
        candidate = ids[at] or word(name)
        while not ids[at] and (not candidate or candidate in used):
            counts[stem] += 1
            candidate = f"{stem}{counts[stem] + bool(name)}"
        ids[at] = candidate
        used.add(candidate)
    return ids
