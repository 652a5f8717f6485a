import pytest

from netsize.errors import InputError
from netsize.spec.catalogs import at_least, load_catalog

CLASSES = "inner_diameter_mm,pressure_rating_bar,cost_per_m\n150,16,30\n150,10,20\n100,10,10\n100,16,{}\n"


def entry(pipes, **keys):
    return f'[[pipes.catalogs]]\npipes = ["{pipes}"]\n' + "".join(f'{key} = "{keys[key]}"\n' for key in keys)


def smallest(design):
    return [design.catalogs[index].labels[0] for index in design.catalog_of[:5]]


def test_a_selection_has_its_own_smallest_size(load):
    design = load(entry("tag:trunk", min_size="8 in") + entry("NEW-2", min_size="none"), min_size="100 mm")
    assert smallest(design) == ["DN 200", "DN 200", "DN 100", "DN 100", "DN 50"]
    assert [design.catalogs[index].min_size for index in design.catalog_of[[0, 2, 4]]] == pytest.approx(
        [0.2032, 0.1, 0]
    )
    assert [warning.count("dn") for warning in design.warnings] == [1]


@pytest.mark.parametrize("step", [1, -1])
def test_an_entry_changes_only_what_it_gives(load, step):
    entries = [entry("P?", min_size="150 mm"), entry("P1*", catalog="pe100-sdr11")]
    assert smallest(load("".join(entries[::step]))) == ["PE 160", "DN 150", "PE 90", "DN 80", "DN 80"]


def test_a_group_takes_the_largest_minimum_of_its_sized_pipes(load):
    design = load('[pipes]\nsame_size = [["P2", "NEW-1"]]\n' + entry("NEW-1", min_size="200 mm"))
    assert smallest(design) == ["DN 80", "DN 200", "DN 80", "DN 200", "DN 80"]
    assert design.same_size[0].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [(entry("P1"), "line 1.*a catalog, a min_size or both"), (entry("P1", min_size="8 m"), "line 3.*DN 2000")],
)
def test_a_wrong_entry_is_named_with_its_line(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_classes_may_share_a_bore(load, write):
    catalog = load_catalog(write("c.csv", CLASSES.format(25)))
    assert catalog.labels == ("100 mm (10 bar)", "100 mm (16 bar)", "150 mm (10 bar)", "150 mm (16 bar)")
    held = load('catalog = "c.csv"\n[pipes]\nkeep = ["P2"]\nsame_size = [["P2", "P1"]]')
    assert held.catalogs[held.catalog_of[0]].labels == catalog.labels[2:]


@pytest.mark.parametrize("row", ["100,10,5", "100,,5"])
def test_one_bore_needs_different_ratings(write, row):
    with pytest.raises(InputError, match="line 6.*also on line 4"):
        load_catalog(write("c.csv", CLASSES.format(25) + row))


@pytest.mark.parametrize(("price", "warnings"), [(25, 0), (35, 1)])
def test_prices_are_compared_within_a_class(load, write, price, warnings):
    write("c.csv", CLASSES.format(price))
    assert sum("Check the prices" in warning for warning in load('catalog = "c.csv"').warnings) == warnings


@pytest.mark.parametrize("name", ["pe100-sdr11", "pe100-sdr17"])
def test_small_pe_is_offered_on_request_and_carries_its_rating(load, name):
    assert load(catalog=name).catalogs[0].labels[0] == "PE 90"
    catalog = at_least(load_catalog(name), 0.020)
    assert catalog.labels[:3] == ("PE 20", "PE 25", "PE 32")
    wall = (catalog.nominal - catalog.bore)[:2] / 2
    assert (2 * 8e6 * wall / (catalog.nominal[:2] - wall) >= catalog.pressure_rating[:2]).all()
