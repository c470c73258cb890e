"""Headless Chromium in front of the demo. A script error or a breach of the policy fails a test."""

import os
import shutil

import pytest

from tests.unit.console.demo import served_demo

_PATIENCE_MS = 120_000
_QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="session")
def chromium_path():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("SLUSS_REQUIRE_E2E") == "1" else pytest.skip
        stop("Chromium is not on PATH")
    return path


@pytest.fixture(scope="module")
def demo(chromium_path):
    with served_demo() as served:
        yield served


@pytest.fixture(scope="module")
def context(chromium_path):
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path, args=_QUIET)
        context = browser.new_context(viewport={"width": 1440, "height": 900})
        context.set_default_timeout(_PATIENCE_MS)
        yield context
        browser.close()


@pytest.fixture
def page(context, demo):
    page, faults = context.new_page(), []

    def hear(message):
        is_refusal = "the server responded with a status of 4" in message.text
        if message.type == "error" and not is_refusal:
            faults.append(message.text)

    page.on("console", hear)
    page.on("pageerror", faults.append)
    page.on("request", lambda r: r.url.startswith((demo.url, "file:")) or faults.append(r.url))
    page.on("dialog", lambda dialog: dialog.accept())
    yield page
    page.close()
    assert faults == []
