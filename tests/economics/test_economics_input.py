"""What is refused, and the economic diameter of one main."""

import json

import pytest
from fluids.friction import Colebrook
from support.whole_life import DATA, IRON, TARIFF, WORTH, Tree
from typer.testing import CliRunner

import netsize
from netsize.cli import app

MONEY = '[economics]\nyears = 25\ndiscount_rate = "4 %"\nenergy_price = 0.18\n'
RISING = (DATA / "rising_a.inp").read_text()
PUMP, SOURCE = '[[pump]]\nid = "PU"\nflow = 48\n', '[[source]]\nid = "TOP"\nmax_rise = 5\ncost_per_m = 1\n'
HEAD_RULE = TARIFF.format(200, 200) + "[RULES]\nRULE 1\nIF TANK T HEAD ABOVE 45\nTHEN PUMP PU STATUS IS CLOSED\n"
SHARED = Tree.random(0, 4).text(pumped=True).replace("[CURVES]", "OLD SUMP J3 HEAD C\n[CURVES]")


@pytest.mark.parametrize(
    ("model", "design", "words"),
    [
        (RISING, MONEY + PUMP.replace("PU", "PU1"), r'line 6, pump.id: the model has no pump "PU1". Did you mean "PU"'),
        (RISING, MONEY + PUMP.replace("PU", "R1"), "is a pipe or valve, not a pump"),
        (RISING, MONEY + PUMP + PUMP, "line 9.*listed twice"),
        (RISING, MONEY + PUMP.replace("flow = 48", ""), r"line 5, pump: pump PU feeds storage \(TOP\).*flow ="),
        (SHARED, MONEY + PUMP.replace("flow = 48", ""), "shares its customers with OLD"),
        (RISING.replace("[END]", "[STATUS]\nPU CLOSED"), MONEY + PUMP, "never pumps in the base case"),
        (RISING, MONEY + PUMP.replace("48", "0"), "line 7.*above zero"),
        (RISING, MONEY + PUMP.replace("48", '"480 m3/s"'), "no pump's flow"),
        (RISING, MONEY + PUMP.replace("48", "9000"), "in the widest size its main carries 6283 L/s"),
        (RISING, MONEY + PUMP + "cost_per_kw = -1", "line 8.*greater than or equal to 0"),
        (RISING, MONEY + SOURCE.replace("TOP", "TOWER"), 'no tank or reservoir "TOWER"'),
        (RISING, MONEY + SOURCE.replace("TOP", "J1"), "is a junction"),
        (RISING, MONEY + SOURCE.replace("max_rise = 5", ""), "max_rise: this key is required"),
        (HEAD_RULE, MONEY + SOURCE.replace("TOP", "T"), "a rule tests the HEAD of T.*LEVEL"),
        (RISING, PUMP, r"line 1.*Add an \[economics\] table"),
        (RISING, MONEY.replace("4 %", "-100 %"), "line 3.*-100 % is no discount rate"),
        (RISING, MONEY.replace("25", "0"), "line 2.*greater than 0"),
        (RISING, MONEY.replace("0.18", "nan"), "line 4.*finite"),
        (RISING, MONEY + "hours_a_day = 25", "line 5.*24"),
        (RISING, MONEY.replace("energy_price = 0.18", ""), "no price for the energy of pump PU. Add energy_price"),
    ],
    ids=lambda each: each[-25:],
)
def test_bad_input_is_refused_with_its_place_and_a_remedy(edited, model, design, words):
    with pytest.raises(netsize.InputError, match=words):
        netsize.size(edited(model), edited(design, name="design.toml"))


def test_doubtful_input_is_named(edited):
    design = edited(
        MONEY.replace('"4 %"', "0.04").replace("energy_price = 0.18", "hours_a_day = 8"), name="design.toml"
    )
    said = " ".join(
        netsize.check(edited(TARIFF.format(200, 200), "[ENERGY]", "[ENERGY]\nDEMAND CHARGE 9"), design).warnings
    )
    assert all(words in said for words in ("read as 0.04 %", "hours_a_day is not used", "indicative", "demand charge"))


MAIN = {"flow": "48 L/s", "length": "4.2 km", "lift": "65 m", "energy-price": "0.18", "years": "25"}
MAIN |= {"discount-rate": "4 %", "catalog": str(DATA / "iron.csv")}


def pipe(*more, **changes):
    words = [word for name, text in (MAIN | changes).items() if text for word in (f"--{name}", text)]
    return CliRunner().invoke(app, ["pipe", *words, *more])


def test_the_economic_diameter_is_the_cheapest_by_colebrook():
    answer = json.loads(pipe("--json", "--hours-a-day", "16", "--cost-per-kw", "1500", efficiency="72 %").output)
    costs = {}
    for bore, price in zip(IRON.inner_diameter_mm / 1e3, IRON.cost_per_m, strict=True):
        speed = 0.048 / (0.785398 * bore**2)
        head = 65 + Colebrook(speed * bore / 1.004e-6, 1e-4 / bore) * 4200 / bore * speed**2 / 19.62
        costs[1e3 * bore] = 4200 * price + 9.81 * 0.048 * head / 0.72 * (1500 + 16 * 365 * 0.18 * WORTH)
    assert [row["whole_life_cost"] for row in answer["sizes"]] == pytest.approx(list(costs.values()), rel=1e-3)
    assert answer["diameter_mm"] == min(costs, key=costs.get) == 250


def test_a_size_whose_rating_fails_is_never_the_economic_one(tmp_path):
    said = pipe("-o", str(tmp_path / "sizes.csv"), **{"energy-price": "0"}).output
    assert "Economic size in iron.csv: DN200" in said and "above its rating" in said
    assert (tmp_path / "sizes.csv").read_text(encoding="utf-8").count("\n") == 1 + len(IRON)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lift": None}, "needs --lift"),
        ({"slope": "5 m/km"}, "Leave out --slope"),
        ({"discount-rate": "-100 %"}, "no discount rate"),
        ({"efficiency": "0.72"}, "--efficiency must be"),
        ({"years": "many"}, "--years must be"),
        ({"flow": "0"}, "above zero"),
    ],
)
def test_a_bad_main_is_refused(changes, words):
    done = pipe(**changes)
    assert done.exit_code != 0 and words in done.output + str(done.exception)
