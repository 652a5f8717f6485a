import pytest


@pytest.fixture
def edited(tmp_path, monkeypatch):
    """Save a model's text, with pairs of old and new words in it replaced."""
    monkeypatch.chdir(tmp_path)  # EPANET keeps its scratch files there

    def save(text, *changes, name="model.inp"):
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return save
