"""Playwright and Chromium. Importing this skips a module where either is missing."""

import os
import shutil

import pytest

__all__ = ["CHROMIUM", "expect", "sync_playwright"]


def _do_without(what):
    if os.environ.get("SLUSS_REQUIRE_E2E") == "1":
        pytest.fail(f"SLUSS_REQUIRE_E2E is set, but {what} is missing", pytrace=False)
    pytest.skip(f"the browser tests need {what}", allow_module_level=True)


try:
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    _do_without("playwright")

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or _do_without("Chromium")
