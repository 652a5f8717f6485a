"""Following a search, stopping it, and what it holds in hand meanwhile."""

import time
from dataclasses import replace

import pytest
from support import judge
from support.models import CLEAN, PUMPED, changed

import netsize
from netsize.sizing import pipeline
from netsize.sizing.search import stages

pytestmark = pytest.mark.usefixtures("short_search")


def test_progress_is_data_that_only_moves_forward(size):
    events = []
    result = size(PUMPED, on_event=events.append)
    shares, costs = [each.share for each in events], [each.cost for each in events if each.cost is not None]
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] < 1
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1] == pytest.approx(result.cost)
    assert events[0].stage == "Finding a safe design" and len({each.stage for each in events}) > 2
    assert not result.summary["interrupted"]


@pytest.mark.parametrize("events", [1, 5, 25])
def test_whenever_it_is_stopped_the_design_does_no_harm(size, events):
    left = iter(range(events - 1, -1, -1))
    result = size(PUMPED, on_event=lambda _: not next(left))  # the fixture's judge finds no breach
    assert result.summary["interrupted"] and result.cost <= result.summary["input_cost"] + 1e-6


def test_a_time_limit_stops_the_search_and_says_so(size, monkeypatch):
    ticks = iter(range(0, 10**6, 30))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    result = size(PUMPED, time_limit="2 min")
    assert result.summary["interrupted"] and any("time limit" in text for text in result.warnings)


@pytest.mark.parametrize("limit", ["soon", "0 s", -3, "5 m"])
def test_a_bad_time_limit_is_refused(limit):
    with pytest.raises(netsize.InputError, match="90 s"):
        netsize.size(CLEAN, time_limit=limit)


def test_a_tank_that_nothing_refills_is_named_as_the_cause_after_few_runs(saved):
    text = changed(PUMPED, ("LINK PU OPEN IF NODE T BELOW 2\n", "[STATUS]\nPU Closed\n[CONTROLS]\n"))
    text = text.replace("LINK PU CLOSED", ";")
    result = netsize.size(path := saved(text))
    assert not result.met and "No reservoir or inflow can refill T" in result.violations.message[0]
    # While there is water, nobody gets less of it than the criterion asks.
    result.write(folder := path.parent / "out")
    run = judge.simulate(folder / f"{path.stem}_sized.inp")
    customers = result.nodes.node[result.nodes.draws_water].tolist()
    assert run.pressure[customers][run.pressure["T"] > 0.31].min().min() >= 19.98


def test_a_dask_cluster_gives_the_design_of_one_process():
    distributed = pytest.importorskip("distributed")
    options = {"effort": "thorough", "seed": 3, "min_pressure": 33}
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        spread = netsize.size(CLEAN, executor=client.get_executor(pure=False), **options)
    alone = netsize.size(CLEAN, **options)
    assert spread.pipes.equals(alone.pipes) and spread.summary["hydraulic_runs"] == alone.summary["hydraulic_runs"]


def test_predicted_reasons_are_marked_and_confirmed_ones_are_not(monkeypatch):
    confirmed = netsize.size(CLEAN, min_pressure=33).pipes.governed_by
    monkeypatch.setattr(stages, "single_steps", lambda *_: None)
    predicted = netsize.size(CLEAN, min_pressure=33).pipes.governed_by
    assert confirmed.str.startswith("pressure at").any() and not confirmed.str.contains("predicted").any()
    assert predicted[predicted.str.startswith("pressure at")].str.endswith(", predicted").all()


def test_a_stopped_search_falls_back_if_the_last_check_fails_its_best(size, monkeypatch):
    """As when a slow model's design was judged at the coarse accuracy only."""
    optimize = pipeline.optimize

    def flattering(*arguments):
        found = optimize(*arguments)
        found.search.found = replace(found.search.best, position=0 * found.search.best.position)
        return replace(found, stopped=True)

    monkeypatch.setattr(pipeline, "optimize", flattering)
    result = size(PUMPED)  # the fixture's judge finds no breach
    assert result.summary["interrupted"] and result.cost < result.summary["input_cost"]
