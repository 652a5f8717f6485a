"""The pages in a real browser."""

import io
import runpy
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image, ImageColor

import netsize
from netsize.report.formats.maps.layers import BLUE, RED
from netsize.report.formats.page.charts import Axis, chart, line, points
from netsize.report.formats.page.document import Page, Section, write_page


@contextmanager
def opened(browser, folder):
    """Fails on any console message, script error or request."""
    page, address, complaints = browser.new_page(offline=True), (folder / "report.html").as_uri(), []
    page.set_default_timeout(20_000)
    page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("request", lambda request: request.url == address or complaints.append(request.url))
    page.goto(address)
    assert not complaints
    assert page.locator(".chart").count() == page.locator(".chart .plot > svg:has(.series path)").count() > 0
    yield page
    page.close()
    assert not complaints


@pytest.fixture(scope="module")
def page(browser, exported):
    with opened(browser, exported) as page:
        yield page


def section(page, title):
    return page.locator("section", has=page.get_by_role("heading", name=title, exact=True, level=2))


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).first.click()


def find(page, text):
    page.get_by_label("Find an id").fill(text)
    page.keyboard.press("Enter")


def middle(page):
    page.locator("canvas").scroll_into_view_if_needed()
    box = page.locator("canvas").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def pixels(page, colour):
    picture = np.asarray(Image.open(io.BytesIO(page.locator("canvas").screenshot())).convert("RGB"))
    return int((picture == ImageColor.getrgb(colour)).all(axis=2).sum())


def test_opens_with_the_verdict_and_the_figures(page, sized):
    opening = page.locator("header").inner_text()
    assert "Every criterion is met" in opening
    assert f"{sized.cost:,.0f}" in opening
    assert f"{sized.nodes['min_pressure_m'].min():.4g} m" in opening
    assert f"{sized.cost:,.0f}" in section(page, "Quantities").locator("tfoot").inner_text()


def test_users_text_stays_text(page, sized):
    assert "</title><script>window.broken=1</script> {{ 7*7 }}" in page.locator(".description").inner_text()
    assert page.evaluate("window.broken") is None
    assert page.locator("main img").count() == 0
    for title, ids in (("Pipes", sized.pipes["pipe"]), ("Junctions", sized.nodes["node"])):
        assert sorted(section(page, title).locator("tbody td:first-child").all_inner_texts()) == sorted(ids)
    source, junction = section(page, "Grade line").locator(".label").all_text_contents()[:2]
    assert source in ("<!--R", "<b>T</b>")
    assert junction == sized.nodes.sort_values("margin_m")["node"].iloc[0]
    assert section(page, "Tanks").locator("h3").inner_text() == "Tank <b>T</b>"


def test_search_finds_pipes_and_junctions_that_share_an_id(page):
    find(page, "</script>")
    assert page.locator(".tip b").inner_text() == "Pipe </script>"
    page.keyboard.press("Enter")
    assert page.locator(".tip b").inner_text() == "Junction </script>"
    find(page, "nowhere")
    assert page.get_by_role("status").inner_text() == "No such id"
    assert page.locator(".map .tip").is_hidden()


def test_hover_follows_pan_and_zoom(page, sized):
    find(page, "水管")  # now in the middle, and running north
    page.get_by_label("Find an id").fill("")
    x, y = middle(page)
    page.mouse.move(x, y)
    assert page.locator(".tip b").inner_text() == "Pipe 水管"
    assert sized.pipes["governed_by"]["水管"] in page.locator(".map .tip").inner_text()
    page.mouse.down()
    page.mouse.move(x + 40, y)
    page.mouse.up()
    page.mouse.move(x, y)
    assert page.locator(".map .tip").is_hidden()
    with page.expect_console_message():
        page.evaluate("addEventListener('wheel', () => console.log('turned'))")
        page.mouse.wheel(0, -300)  # doubles the distance
    page.mouse.move(x + 80, y)
    assert page.locator(".tip b").inner_text() == "Pipe 水管"


def test_layers_and_sides_redraw_the_map(page, sized):
    press(page, "Fit")
    press(page, "Change")
    assert "smaller" in page.locator(".map .legend").inner_text()
    assert pixels(page, BLUE) > 500
    press(page, "Pressure")
    assert pixels(page, BLUE) == pixels(page, RED) == 0
    press(page, "Size")
    assert page.locator(".map .legend span").all_inner_texts() == sized.tables["quantities"]["size"].tolist()
    find(page, "水管")
    for side, column in (("Before", "old_diameter_mm"), ("After", "diameter_mm")):
        press(page, side)
        assert page.locator(".tip td").first.inner_text() == f"{sized.pipes[column]['水管']:.0f} mm"


def test_tables_sort_by_number_and_lead_to_the_map(page, sized):
    junctions = section(page, "Junctions")
    junctions.get_by_role("button", name="Elevation").click()
    by_height = sized.nodes.sort_values("elevation_m")["node"].tolist()
    assert junctions.locator("tbody td:first-child").all_inner_texts() == by_height
    press(junctions, "Узел")
    assert page.locator(".tip b").inner_text() == "Junction Узел"


def test_a_failing_check_of_a_town_pages_filters_and_prints(browser, village, tmp_path):
    result = netsize.check(village.with_name("town.inp"), against=village, min_pressure=40)
    result.write(tmp_path)
    with opened(browser, tmp_path) as page:
        assert f"{len(result.violations)} criteria are NOT met" in page.locator(".verdict.unmet").inner_text()
        assert result.violations["message"][0] in page.locator("header").inner_text()
        assert "16 pipes removed" in section(page, "Changes").inner_text()
        press(page, "Pressure")
        assert pixels(page, RED) > 500
        pipes = section(page, "Pipes")
        pipes.get_by_label("Filter the rows").fill("trunk-")
        assert f"1 to 15 of {result.pipes['pipe'].str.startswith('TRUNK-').sum()}" in pipes.inner_text()
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert section(page, "Unmet criteria").locator("tbody tr").count() == len(result.violations)
        assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")


def test_compare_without_coordinates_is_labelled_schematic(browser, unplaced, tmp_path):
    netsize.compare(unplaced, friction=["moody_1947"]).write(tmp_path)
    with opened(browser, tmp_path) as page:
        assert "Schematic layout" in page.locator(".note").inner_text()
        press(page, "hazen_williams")
        assert "hazen_williams" in page.locator(".map .legend").inner_text()


def test_formulas_switch_the_error_map(browser, command, tmp_path):
    command("formulas", "--formula", "haaland_1983,moody_1947,mrmm", "--grid", "12x8", "-o", "out")
    with opened(browser, tmp_path / "out") as page:
        moody = page.locator(".chart", has_text="Moody diagram").first
        for name, least, most in (("haaland_1983", 1, 1.5), ("moody_1947", 10, 20)):
            moody.locator("select").select_option(name)
            assert least < float(moody.locator(".ramp").evaluate("key => key.lastChild.data")) < most


def test_sweep_charts_its_table(browser, village, tmp_path):
    result = netsize.sweep(village, pressures=[15, 20, 60], slope=0.02)
    result.write(tmp_path)
    with opened(browser, tmp_path) as page:
        cost = page.locator(".chart").first
        met, unmet = (read_off(cost, each.locator(".mark")) for each in cost.locator(".series").all())
        assert [*met[:, 0], *unmet[:, 0]] == pytest.approx([15, 20, 60], abs=0.05)
        assert [*met[:, 1], *unmet[:, 1]] == pytest.approx(result.table["cost"].tolist(), rel=2e-3)
        assert cost.locator(".keys span").all_inner_texts() == ["Met", "Not met"]
        cost.locator(".series .mark").first.hover()
        assert cost.locator(".tip td").all_inner_texts() == ["15", f"{result.table['cost'][0]:,.0f}"]


def read_off(drawn, marks, log=False):
    """The marks' values, as a reader finds them from the numbers on the axes."""
    middles = "all => all.map(each => each.getBBox()).map(box => [box.x + box.width / 2, box.y + box.height / 2])"
    values = []
    for pixels, ticks, place in zip(np.transpose(marks.evaluate_all(middles)), (".across", ".up"), "xy", strict=True):
        found = drawn.locator(ticks).all()[:2]
        at = [float(tick.get_attribute(place)) for tick in found]
        said = np.array([float(tick.text_content().replace(",", "")) for tick in found])
        read = np.polyval(np.polyfit(at, np.log(said) if log else said, 1), pixels)
        values.append(np.exp(read) if log else read)
    return np.transpose(values)


def test_points_lie_where_the_axes_say_at_any_scale(browser, tmp_path):
    rng = np.random.default_rng(0)
    cases = [(rng.uniform(-1, 2, (2, 5)) * 10.0**power, False) for power in range(-6, 10, 3)]
    cases += [(1000 + rng.uniform(0, 0.5, (2, 5)), False), (np.array([[7.0], [0.0]]), False)]
    cases += [(10 ** rng.uniform(-2, -2 + decades, (2, 9)), True) for decades in (0.3, 2)]
    charts = [chart("", [points("p", *xy, BLUE)], Axis(log=log), Axis(log=log)) for xy, log in cases]
    gaps = [line("gap", [0, 1, 2, 3, 4], [1, 2, np.nan, 0, np.inf], BLUE), line("none", [], [], RED)]
    charts.append(chart("", gaps, Axis(), Axis(log=True)))
    write_page(Page("", "", "", "", None, [], [], [], [Section("Charts", charts)]), tmp_path)
    with opened(browser, tmp_path) as page:
        *drawn, last = page.locator(".chart").all()
        for each, (xy, log) in zip(drawn, cases, strict=True):
            found = read_off(each, each.locator(".series .mark"), log)
            assert found == pytest.approx(xy.T, abs=2e-3 * np.ptp(xy))
        assert last.locator(".series path").first.get_attribute("d").count("L") == 1


def test_bars_are_as_long_as_the_bill_says(page, sized):
    bill, lengths = section(page, "Quantities").locator(".chart"), sized.tables["quantities"]["length_m"]
    assert bill.locator(".up").all_text_contents() == sized.tables["quantities"]["size"].tolist()
    widths = np.array(bill.locator(".bar").evaluate_all("all => all.map(each => each.getBBox().width)"))
    assert widths / widths.max() == pytest.approx((lengths / lengths.max()).tolist(), abs=1e-3)


def test_a_report_on_a_thousand_pipes_can_be_mailed(village, saved, tmp_path):
    town = saved(runpy.run_path(str(village.with_name("generate.py")))["generate"](999))
    design = {"case": [{"demand_factor": 1 + step / 10} for step in range(10)]}
    result = netsize.check(town, design, against=village.with_name("town.inp"), min_pressure=200, max_velocity=0.01)
    result.write(tmp_path / "out")
    assert f"3,000 of {len(result.violations):,}" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "report.html").stat().st_size < 2e6  # with every junction failing in every case


def test_suspect_data_and_predicted_reasons_are_explained(browser, village, tmp_path):
    lines = village.read_text().splitlines()
    at = next(at for at in range(lines.index("[PIPES]") + 1, len(lines)) if not lines[at].startswith(";"))
    words = lines[at].split()
    lines[at] = " ".join([*words[:5], "1300", *words[6:]])
    (tmp_path / "typo.inp").write_text("\n".join(lines))
    result = netsize.size(tmp_path / "typo.inp", slope=0.005)
    result.pipes.loc[words[0], "governed_by"] = "velocity (base), predicted"
    result.write(tmp_path / "out")
    with opened(browser, tmp_path / "out") as page:
        cells = section(page, "Data to check").locator("tbody td").all_inner_texts()
        assert cells[:4] == ["pipe", words[0], "roughness", "1,300"]
        assert "was not confirmed by a run" in section(page, "Pipes").inner_text()


def test_the_reviewers_sections(browser, variant, tmp_path):
    import geopandas

    design = {"case": [{"name": "<b>peak_m</b>", "demand_factor": 1.5}], "fire": {"flow": "5 L/s", "case": "base"}}
    result = netsize.size(variant(), design, slope=0.005, water_age=True)
    result.write(tmp_path / "out", export="gpkg,shp,xlsx")
    hydrants, worst = result.tables["hydrants"], result.summary["worst"]
    layer = geopandas.read_file(tmp_path / "out" / "network.gpkg", layer="hydrants")
    assert layer["available_flow_lps"].tolist() == hydrants["available_flow_lps"].tolist()
    assert layer.geometry.tolist() == result.to_gis()["nodes"].geometry[hydrants["node"]].tolist()
    with opened(browser, tmp_path / "out") as page:
        assert f"at {worst['min_pressure_node']} ({worst['min_pressure_case']}" in page.locator(".cards").inner_text()
        assert section(page, "Load cases").locator("tbody tr").count() == len(result.tables["cases"])
        assert "<b>peak_m</b>" in section(page, "Pressures by case").locator("thead").inner_text()
        assert "Supply before" in section(page, "Sources, pumps and valves").inner_text()
        assert "Highest water age" in section(page, "Water age").inner_text()
        assert "on top of the base case" in section(page, "Fire flow").inner_text()
        press(page, "Age")
        assert "water age" in page.locator(".map .legend").inner_text()
        press(page, "Fire")
        weakest = hydrants.loc[hydrants["available_flow_lps"].idxmin()]
        press(section(page, "Fire flow").locator("tbody tr").first, weakest["node"])
        assert page.locator(".tip td").first.inner_text() == f"{20 * weakest['available_flow_lps']:,.0f} %"
        assert "Margin" in page.locator(".map .tip").inner_text()
