"""Demands and sources, judged by EPANET and by brute force."""

import numpy as np
import pytest
import shapely

from netsize import InputError

STREETS = [[(0, 0), (200, 0)], [(200, 0), (200, 300), (260, 300), (260, 40)], [(200, 0), (150, -200)]]


def test_each_customer_goes_to_the_nearer_end_of_its_nearest_pipe(site, reread):
    rng = np.random.default_rng(0)
    places, people = rng.uniform(-250, 400, (200, 2)), rng.integers(1, 9, 200)
    outlines = site.layer(shapely.box(*(places - 4).T, *(places + 4).T), pop=people).to_crs("EPSG:4326")
    built = site.build(site.lines(*STREETS), customers=outlines, demand="130 L/d", per="pop")
    wanted, far, each = dict.fromkeys([(200, 0), (260, 40), (150, -200)], 0.0), 0, 0.13 / 86400
    for spot, count in zip(shapely.points(places), people, strict=True):
        line = min(map(shapely.LineString, STREETS), key=spot.distance)
        end = line.coords[-1 if line.project(spot, normalized=True) > 0.5 else 0]
        wanted[end if end in wanted else (200, 0)] += count * each  # the reservoir takes none
        far += spot.distance(line) * site.stretch > 100
    found = site.by_place(reread(built), "base_demand")
    assert found == pytest.approx(wanted) and sum(found.values()) == pytest.approx(people.sum() * each, rel=1e-11)
    assert built.summary["notes"]["far customer"] == far > 0


def test_far_customers_are_named_and_an_unused_population_is_pointed_out(site):
    houses = site.points((190, 5), (700, 0), name=["near", "Hill Farm"], population=[3, 4])
    built = site.build(site.lines(*STREETS), customers=houses, demand="1 L/s")
    assert built.summary["demand_lps"] == pytest.approx(2)
    assert "Hill Farm (442 m)" in built.warnings[0] and '--per "population"' in built.warnings[1]
    with pytest.raises(InputError, match="coordinate systems"):
        site.build(site.lines(*STREETS), customers=site.points((9000, 0)), demand="1 L/s")
    with pytest.raises(InputError, match="no demand column"):
        site.build(site.lines(*STREETS), customers=houses)


@pytest.mark.parametrize("pattern", ["0.5,1.5,1.2,0.8", "Hour;Factor\n0:00;0,5\n6:00;1,5\n12:00;1,2\n18:00;0,8"])
def test_the_peak_factor_and_the_pattern_reach_epanet(site, reread, simulate, saved, pattern):
    pattern = saved(pattern, ".csv") if "\n" in pattern else pattern
    houses = site.points((190, 5), (150, -190), **{"Demand (L/s)": [1, 2]})
    model = reread(site.build(site.lines(*STREETS), customers=houses, pattern=pattern, peak_factor=2))
    flow = simulate(model).link["flowrate"]["P1"]
    assert flow[[3600 * hour for hour in (0, 6, 17, 23)]].tolist() == pytest.approx(
        [3e-3, 9e-3, 7.2e-3, 4.8e-3], rel=1e-3
    )


def test_the_built_in_pattern_keeps_the_day_s_total_and_part_of_a_day_is_refused(site, saved):
    factors = site.build(site.lines(*STREETS), pattern="residential").model.get_pattern("daily").multipliers
    assert len(factors) == 24 and factors.mean() == pytest.approx(1)
    with pytest.raises(InputError, match="line 3: the hours must run through one day"):
        site.build(site.lines(*STREETS), pattern=saved("hour,factor\n0,1\n1,2\n2,1", ".csv"))


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize("flow", [7, 20, 33])
def test_a_hydrant_test_gives_the_pressures_of_its_main(site, reread, simulate, flow, units):
    test = "500000,5100000,50 m,35 m,20 L/s"
    options = {"customers": site.points((190, 5)), "demand": flow / 1e3, "units": units}
    model = reread(site.build(site.lines(*STREETS), source=None, hydrant_test=test, **options))
    pressure = simulate(model).node["head"].at[0, model.get_link("P1").start_node_name] - 10
    assert -0.02 < pressure - (50 - 15 * (flow / 20) ** 1.852) < 1e-3


def test_a_source_on_a_line_splits_it_and_one_beside_it_gets_a_pipe(site, reread):
    built = site.build(site.lines(*STREETS), source=[(500050, 5100000, 60), (500120, 5100030, 61)])
    lengths = {name: pipe.length / site.stretch for name, pipe in reread(built).pipes()}
    assert [lengths[name] for name in ("P1_1", "P1_2", "P1_3", "FEED1")] == pytest.approx([50, 70, 80, 30], abs=0.1)
    assert "R2 (30.01 m)" in built.warnings[0]
    with pytest.raises(InputError, match="from the nearest pipe"):
        site.build(site.lines(*STREETS), source=(5100000, 500000, 60))
    with pytest.raises(InputError, match="Give a source"):
        site.build(site.lines(*STREETS), source=None)


@pytest.mark.parametrize("supply", [{}, {"source": None, "hydrant_test": (500000, 5100000, 50, 35, 0.02)}])
def test_a_source_on_a_given_junction_leaves_it_its_demand(site, reread, simulate, supply):
    built = site.build(site.lines(*STREETS), junctions=site.points((0, 0), id=["here"], demand=[3]), **supply)
    assert simulate(reread(built)).node["demand"].at[0, "here"] == pytest.approx(3e-3, rel=1e-3)
    assert built.summary["notes"]["no source"] == 0
