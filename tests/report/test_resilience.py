"""Todini's index, against WNTR's own reading, run and formula."""

import pytest
import wntr
from support.models import NET1, NET3, PUMPED, TOWN, VILLAGE

import netsize

pytestmark = pytest.mark.filterwarnings("ignore:Changing the headloss formula")  # WNTR, on reading a D-W file


def wntr_index(path, least, folder):
    """At the hour of highest demand."""
    model = wntr.network.WaterNetworkModel(str(path))
    run = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(folder / "wntr"))
    head, pressure, demand = (run.node[name].astype(float) for name in ("head", "pressure", "demand"))
    busiest = demand[model.junction_name_list].sum(axis=1).round(6).idxmax()
    index = wntr.metrics.todini_index(head, pressure, demand, run.link["flowrate"], model, least)[busiest]
    # WNTR counts the power of reservoirs and pumps alone, so that of tanks is added to its denominator.
    junctions, tanks = model.junction_name_list, model.tank_name_list
    surplus = demand.loc[busiest, junctions] @ (pressure.loc[busiest, junctions] - least)
    return surplus / (surplus / index - demand.loc[busiest, tanks] @ head.loc[busiest, tanks])


@pytest.mark.parametrize("least", [10, 20])
@pytest.mark.parametrize(
    "model", [VILLAGE, PUMPED, NET1, NET3, TOWN], ids=["village", "pumped", "Net1", "Net3", "town"]
)
def test_the_index_of_a_checked_model_is_wntrs(saved, tmp_path, model, least):
    path = saved(model) if isinstance(model, str) else model
    ours = netsize.check(path, min_pressure=least).summary["after"]["resilience_index"]
    assert ours == pytest.approx(wntr_index(path, least, tmp_path), rel=2e-3)


def test_before_and_after_are_those_of_the_input_and_of_the_written_file(tmp_path):
    result = netsize.size(VILLAGE, slope=0.008)
    result.write(tmp_path)
    ours = [result.summary[side]["resilience_index"] for side in ("before", "after")]
    assert ours == pytest.approx(
        [wntr_index(path, 20, tmp_path) for path in (VILLAGE, tmp_path / "village_sized.inp")], rel=2e-3
    )
    assert ours[0] > ours[1]
