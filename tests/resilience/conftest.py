import pytest

from netsize.sizing.search.budget import spending


@pytest.fixture
def short_budget_search(short_search, monkeypatch):
    """For tests that are not about the last per cent of the index."""
    monkeypatch.setattr(spending, "_MOST_IDLE_STARTS", 1)
    monkeypatch.setattr(spending, "_IDLE_STEPS", 2)
    monkeypatch.setattr(spending, "_WORK", 0.2)
