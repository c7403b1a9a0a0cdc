"""The live lab, from the browser to the engines and back."""

import math
import tomllib

import pytest

import gossip
from tests.browser.reading import fact, node, reading, scrub
from tests.serving import serving

FOUR = 5e-4  # how far a number shown to four figures may be from the true one


@pytest.fixture
def page(visit):
    with serving() as server:
        page = visit(server.url)
        page.select_option("#network", "cycle:8")
        yield answered(page)


def answered(page):
    page.wait_for_selector('main[aria-busy="false"] .node[transform]')
    return page


def click_edge(page, ends):
    box = page.locator(f'[data-edge="{ends}"]').bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    answered(page)


def test_cutting_and_adding_edges_moves_lambda2_and_rho(page):
    cycle, path = (2 - 2 * math.cos(turn * math.pi / 8) for turn in (2, 1))
    assert fact(page, "λ₂") == pytest.approx(cycle, rel=FOUR)
    page.get_by_label("Cut edge").check()
    click_edge(page, "0-1")
    assert (fact(page, "λ₂"), 1 - fact(page, "ρ")) == pytest.approx((path, path / 14), rel=FOUR)

    click_edge(page, "4-5")
    assert "split the network" in page.inner_text("#status")
    assert "7 edges" in page.inner_text(".theory")

    page.get_by_label("Add edge").check()
    node(page, 1).click()
    node(page, 0).click()
    assert fact(answered(page), "λ₂") == pytest.approx(cycle, rel=FOUR)
    page.click("#undo")
    assert fact(answered(page), "λ₂") == pytest.approx(path, rel=FOUR)


def test_setting_a_value_and_crashing_a_node_move_the_average(page):
    total = reading(page, "sum")
    node(page, 3).click()
    others = total - float(page.input_value("#value"))
    page.fill("#value", "800")
    page.keyboard.press("Enter")
    assert reading(answered(page), "sum") == others + 800

    scrub(page, 10)
    page.get_by_label("Crash node").check()
    node(page, 3).click()
    answered(page).click("#forward")
    assert "Node 3 crashes." in page.inner_text(".story")
    assert reading(page, "step") == 10
    page.keyboard.press("End")
    assert page.locator(".node.down").count() == 1
    assert reading(page, "sum") == pytest.approx(others, abs=0.1)


def test_the_downloaded_scenario_is_the_run_on_the_screen(page, tmp_path):
    page.select_option("#variant", "pairwise:protocol=naive")
    page.select_option("#rival", "pairwise")
    page.fill("#loss", "0.3")
    page.fill("#latency", "0.1")
    page.click("#reseed")
    answered(page).keyboard.press("End")
    assert "not on the true average" in page.inner_text(".story")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as(file := tmp_path / download.value.suggested_filename)
    scenario = tomllib.loads(file.read_text())
    assert (scenario["links"], scenario["seed"]) == ({"loss": 0.3, "latency": 0.1}, 1)
    trials = gossip.study(file, jobs=1).trials
    for column, name in (("steps", "step"), ("messages", "messages")):
        assert [reading(page, name, k) for k in (0, 1)] == trials[column].tolist()


def test_a_variant_for_ideal_links_locks_the_sliders_and_says_why(page):
    page.fill("#loss", "0.3")
    page.select_option("#variant", "momentum")
    assert answered(page).inner_text(".title") == "momentum"
    assert page.is_disabled("#loss")
    assert page.input_value("#loss") == "0"
    assert "needs ideal links" in page.inner_text("#status")
