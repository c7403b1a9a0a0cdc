"""A real, headless Chromium. Every test also fails on a console error or an outside request."""

import os
import shutil

import pytest

import gossip

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def _missing(what):
    reason = f"browser tests need {what}"
    if os.environ.get("GOSSIP_REQUIRE_BROWSER") == "1":
        pytest.fail(reason)
    pytest.skip(reason)


# Playwright keeps an event loop running, which must not outlast these modules.
@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("GOSSIP_BROWSER") or next(
        filter(None, map(shutil.which, _NAMES)), None
    )
    if not program:
        _missing("Chromium on the PATH, or named by GOSSIP_BROWSER")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _missing('Playwright: pip install ".[test]"')
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens an address, and returns the page once its network is drawn."""
    faults, contexts = [], []

    def open_page(address, ready=".node[transform]", **options):
        options = {"viewport": {"width": 1280, "height": 720}, "reduced_motion": "reduce"} | options
        contexts.append(browser.new_context(**options))
        page, home = contexts[-1].new_page(), (address.rpartition("/")[0] + "/", "data:", "blob:")
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith(home) or faults.append(sent.url))
        page.goto(address)
        page.wait_for_selector(ready)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def replay(visit, tmp_path):
    """Opens the page of some results, from a file and with the network switched off."""

    def open_replay(*results, **options):
        gossip.replay_page(*results, file=tmp_path / "replay.html")
        return visit((tmp_path / "replay.html").as_uri(), offline=True, **options)

    return open_replay
