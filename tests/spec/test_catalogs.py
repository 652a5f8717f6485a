import numpy as np
import pytest
from fluids.piping import nearest_pipe
from typer.testing import CliRunner

from netsize.cli import app
from netsize.errors import InputError
from netsize.spec.catalogs import BUILT_IN, at_least, load_catalog


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_printed_catalog_loads_back(name, write):
    built_in = load_catalog(name)
    printed = load_catalog(write("mine.csv", CliRunner().invoke(app, ["catalogs", name]).stdout))
    np.testing.assert_equal(vars(printed) | {"name": name}, vars(built_in))
    assert not built_in.priced and not built_in.warnings
    classes = built_in.pressure_rating if name == "pe100" else np.zeros(len(built_in.bore))
    for rows in (classes == rating for rating in np.unique(classes)):
        assert (np.diff([built_in.bore[rows], built_in.nominal[rows], built_in.cost[rows]]) > 0).all()
    assert name in CliRunner().invoke(app, ["catalogs"]).stdout


@pytest.mark.parametrize(
    ("name", "bar"), [("pe100-sdr11", 16), ("pe100-sdr17", 10), ("pvc-u-pn10", 10), ("pvc-u-pn16", 16)]
)
def test_plastic_walls_carry_their_rating_at_the_design_stress(name, bar):
    catalog = at_least(load_catalog(name), 0.032)  # below it, the least wall of 2 mm governs
    outside, wall = catalog.nominal, (catalog.nominal - catalog.bore) / 2
    design_stress = 8e6 if name.startswith("pe") else np.where(outside < 0.1, 10e6, 12.5e6)
    np.testing.assert_allclose(catalog.pressure_rating, bar * 1e5)
    np.testing.assert_allclose(2 * design_stress * wall / (outside - wall), bar * 1e5, rtol=0.07)


def test_pe100_classes_carry_their_ratings_and_a_heavier_one_costs_more(load):
    catalog = load_catalog("pe100")
    outside, wall = catalog.nominal, (catalog.nominal - catalog.bore) / 2
    strength = 2 * 8e6 * wall / (outside - wall) / catalog.pressure_rating
    assert strength.min() > 0.995 and strength[outside > 0.03].max() < 1.15
    np.testing.assert_allclose(catalog.cost, 30 + 1000 * outside**1.5 * (0.5 + 5.5 * wall / outside), atol=0.006)
    for size in np.unique(outside):  # by rising bore, so from the heaviest class down
        assert (np.diff([catalog.pressure_rating[outside == size], catalog.cost[outside == size]]) < 0).all()
    design = load(catalog="pe100")
    assert design.catalogs[0].labels[0] == "PE 90 PN 25" and "Check the prices" not in str(design.warnings)


def test_c900_bores_are_those_of_fluids():
    catalog = load_catalog("c900")
    sizes = np.round(catalog.nominal / 0.0254)
    bores = [nearest_pipe(NPS=size, schedule="DR18C900" if size <= 12 else "CIDR18C905")[1] for size in sizes]
    np.testing.assert_allclose(catalog.bore, bores, atol=6e-5)


@pytest.mark.parametrize(
    ("name", "min_size", "smallest"),
    [
        ("dn", 0.080, "DN 80"),
        ("dn", 0.081, "DN 100"),
        ("dn", 0.1524, "DN 150"),
        ("us-inch", 0.080, "3 in"),
        ("us-inch", 0.100, "4 in"),
        ("us-inch", 0.110, "6 in"),
        ("pe100-sdr11", 0.080, "PE 90"),
        ("pe100-sdr11", 0.110, "PE 110"),
    ],
)
def test_the_smallest_size_goes_by_nominal_size(name, min_size, smallest):
    assert at_least(load_catalog(name), min_size).labels[0] == smallest


def test_a_users_catalog_is_sorted_and_converted(write):
    catalog = load_catalog(write("c.csv", "inner_diameter_in,cost_per_ft,roughness_mm,HW\n8,30.48,0.1,1\n6,3.048,,1\n"))
    assert catalog.labels == ("6 in", "8 in") and catalog.priced
    np.testing.assert_allclose([catalog.bore, catalog.cost], [[0.1524, 0.2032], [10, 100]])
    np.testing.assert_allclose(catalog.roughness["D-W"], [np.nan, 1e-4])
    assert "HW" in catalog.warnings[0]


def test_without_prices_the_curve_applies(write):
    assert load_catalog(write("c.csv", "inner_diameter_mm,cost_per_m\n250,\n1000,\n")).cost.tolist() == [155, 1030]


def test_labels_in_a_guessed_code_page_are_warned_of(write):
    assert "UTF-8" in load_catalog(write("c.csv", "label,inner_diameter_mm\nТруба,100\n".encode("cp1251"))).warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0.1,5,", "line 2.*unit"),
        ("A,100,5,\nB,150,,", "line 3.*no price"),
        ("A,100,-5,", "above zero"),
        ("A,100,5,\nB,100,6,", "line 3.*line 2"),
        ("A,100,5,130", "roughness_mm"),
        ("A,100,5,\nB,150,6,\nTotal,250,11,", "line 4.*total"),
    ],
)
def test_a_wrong_catalog_is_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        load_catalog(write("c.csv", "label,inner_diameter_mm,cost_per_m,roughness_mm\n" + rows))


def test_names_are_forgiving_and_suggested():
    assert load_catalog("PE100 SDR17").name == "pe100-sdr17"
    with pytest.raises(InputError, match='Did you mean "ductile-iron"'):
        load_catalog("ductile")
