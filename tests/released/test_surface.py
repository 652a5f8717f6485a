"""What was released keeps working: additions pass, and a removal, a renaming or a new meaning fails.

0.1.0.json is what surface.py printed under that release, and files/ holds design files and catalogs of that time.
Neither is ever edited to make this test pass.
"""

import json
from pathlib import Path

import pytest
from released.surface import observe

RELEASED = json.loads((Path(__file__).parent / "0.1.0.json").read_bytes())


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return observe(tmp_path_factory.mktemp("surface"))


def holds(released, now):
    """Whether `now` is `released`, but for further keys."""
    if isinstance(released, dict):
        return isinstance(now, dict) and all(key in now and holds(item, now[key]) for key, item in released.items())
    if isinstance(released, list):
        return isinstance(now, list) and len(now) == len(released) and all(map(holds, released, now))
    return released == "unknown" or now == (pytest.approx(released) if isinstance(released, float) else released)


def test_released_names_remain_and_keep_their_order(today):
    kept = {
        topic: [name for name in today["names"].get(topic, []) if name in names]
        for topic, names in RELEASED["names"].items()
    }
    assert kept == RELEASED["names"]


def test_released_flags_defaults_keys_and_settings_mean_what_they_did(today):
    broken = [
        f"{topic}: {key} was {value!r}, and is {now.get(key, 'gone')!r}"
        for topic, values in RELEASED["values"].items()
        for now in [today["values"].get(topic, {})]
        for key, value in values.items()
        if not holds({key: value}, now)
    ]
    assert broken == []
