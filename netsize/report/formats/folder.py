"""Writing outputs: whole or not at all, and never over an input."""

import hashlib
import itertools
import json
import math
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from netsize.errors import InputError

RECORD = ".netsize.json"  # the files of the last run in a folder, with their checksums
_FORMULA = re.compile(r"'*[-=+@\t\r]")
_HARMLESS = re.compile(r"[-+]([0-9]+(\.[0-9]*)?)?")


@contextmanager
def staged(folder: Path, inputs: Iterable[Path | None] = (), recorded: bool = False) -> Iterator[Path]:
    """Yield a new folder to write into. On success its files replace those in `folder`, all or none.

    `recorded` outputs supersede all those of the run before, and nothing is lost that a user made or edited.
    """
    made = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows its files are their owner's alone, and stay so when moved onto a shared drive.
        (stage := folder / f".netsize-{secrets.token_hex(6)}").mkdir()
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder with -o.") from None
    try:
        (stage / "new").mkdir()
        yield stage / "new"
        _swap(stage, folder, [path for path in inputs if path is not None and path.exists()], recorded)
    except OSError as error:
        name = Path(error.filename).name if error.filename else "the outputs"
        raise InputError(
            f"Cannot write {name} in {folder}: {error.strerror or error}. If a program such as Excel has it open, "
            "close it; if the disk is full, free some space. Earlier outputs are as they were."
        ) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if made:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if nothing was written


def _swap(stage: Path, folder: Path, inputs: list[Path], recorded: bool) -> None:
    new, old = stage / "new", stage / "old"
    names = sorted(path.name for path in new.iterdir())
    for target in (folder / name for name in names):
        if target.is_dir():
            raise InputError(f"{target} is a folder, and would be replaced. Choose another folder with -o.")
        if _is_among(target, inputs):
            raise InputError(f"{target} is an input, and would be replaced. Choose another folder with -o.")
    spared: list[str] = []
    leaving = [name for name in names if (folder / name).exists()]
    if recorded:
        earlier = _earlier_outputs(folder)
        # A sized model is named after its input, and may have taken an hour to find: only its successor replaces it.
        stay = [name for name in earlier if name.endswith(".inp") or _is_among(folder / name, inputs)]
        leaving += [name for name in earlier if name not in stay and name not in leaving]
        spared = [name for name in leaving if _checksum(folder / name) != earlier.get(name)]
        record = {name: earlier[name] for name in stay} | {name: _checksum(new / name) for name in names}
        write_json(record, new / RECORD)
        names.append(RECORD)
        leaving += [RECORD] * (folder / RECORD).is_file()
    moves = [(folder / name, _spare_name(folder / name) if name in spared else old / name) for name in leaving]
    old.mkdir()
    _move_all([*moves, *((new / name, folder / name) for name in names)])


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:  # an interrupt too
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


def _is_among(path: Path, others: list[Path]) -> bool:
    return path.exists() and any(path.samefile(other) for other in others)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _earlier_outputs(folder: Path) -> dict[str, str]:
    """Only files that are in the folder itself, whatever the record names."""
    try:
        record = dict(json.loads((folder / RECORD).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
    found = (path.name for path in folder.iterdir() if path.is_file() and path.name != RECORD)
    return {name: record[name] for name in found if name in record}


def _spare_name(path: Path) -> Path:
    names = (path.with_suffix(f".old{count or ''}{path.suffix}") for count in itertools.count())
    return next(name for name in names if not name.exists())


def _inert(text: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text. `-5` runs nothing."""
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8 with a byte-order mark, without which Excel garbles non-Latin ids. The index is not written."""
    texts = {name: table[name].map(_inert) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    table.assign(**texts).to_csv(path, index=False, encoding="utf-8-sig", float_format="%.8g")


def plain(value: Any) -> Any:
    """A copy of Python's own types alone, with None for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(data: dict[str, Any]) -> str:
    """Strict JSON, in ASCII."""
    return json.dumps(plain(data), indent=2, allow_nan=False)


def write_json(data: dict[str, Any], path: Path) -> None:
    path.write_text(to_json(data) + "\n", encoding="utf-8")
