"""Headless Chromium in front of the demo. A script error or a breach of the policy fails a test."""

import pytest

from tests.unit.console.demo import served_demo

_PATIENCE_MS = 60_000
# These replace playwright's own list. The first three only cost time; the last four call out.
_UNWANTED = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,RenderDocument,PaintHolding,HttpsUpgrades,"
    "Translate,OptimizationHints,MediaRouter,AutofillServerCommunication"
)
_FLAGS = [
    f"--disable-features={_UNWANTED}",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def demo():
    with served_demo() as served:
        yield served


@pytest.fixture(scope="module")
def tab():
    """One for all tests, since each new one compiles plotly.js anew."""
    from tests.console.browser import CHROMIUM, expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        tab = browser.new_page()
        tab.set_default_timeout(_PATIENCE_MS)
        tab.on("dialog", lambda dialog: dialog.accept())
        yield tab
        browser.close()


@pytest.fixture
def page(tab, demo):
    faults = []

    def hear(message):
        is_refusal = "the server responded with a status of 4" in message.text
        if message.type == "error" and not is_refusal:
            faults.append(message.text)

    def watch(request):
        if not request.url.startswith((demo.url, "file:")):
            faults.append(request.url)

    listeners = {"console": hear, "request": watch, "pageerror": lambda e: faults.append(e)}
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size({"width": 1280, "height": 800})
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []
