from itertools import count

import pytest

from netsize.sizing.search import multistart, trust_region


@pytest.fixture
def saved(tmp_path):
    """Write text to a new file, and give its path."""
    numbers = count()

    def write(text, suffix=".inp"):
        (path := tmp_path / f"file{next(numbers)}{suffix}").write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def short_search(monkeypatch):
    """Small networks get dozens of starts. Tests that are not about the last per cent of cost do with one more."""
    monkeypatch.setattr(multistart, "_MOST_STARTS", 1)
    monkeypatch.setattr(multistart, "_STARTS_A_TASK", 1)
    monkeypatch.setattr(multistart, "WAVES", 2)
    monkeypatch.setattr(trust_region, "_IDLE_STEPS", 1)
