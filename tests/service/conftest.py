from itertools import count

import pytest
from support import judge
from support.models import named

import netsize


@pytest.fixture
def size(saved, tmp_path, short_search):
    """Size a model or its text and write it. The judge must find nothing in that file that the result does not name.

    The result gets `source` and `path`, the two files, and `before` and `after`, their plain runs in EPANET.
    """
    numbers = count()

    def run(model, design=None, *, met=True, **options):
        source = saved(model) if isinstance(model, str) else model
        result = netsize.size(source, design, **options)
        result.write(folder := tmp_path / f"sized{next(numbers)}")
        result.source, result.path = source, folder / f"{source.stem}_sized.inp"
        result.before, result.after = judge.simulate(source), judge.simulate(result.path)
        assert met is None or result.met == met, list(result.violations.message)
        missed = judge.breaches(source, result.path, design)
        assert {each[:2] for each in missed} <= {each[:2] for each in named(result)}
        assert bool(missed) != result.met
        return result

    return run
