"""Opens pages in Chromium, and notes every request and error."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
NO_BROWSER = (
    "The report's tests need Chromium. Install it (Debian: apt-get install chromium), or run "
    "'.venv/bin/python -m playwright install chromium', or set CHROMIUM to a Chrome or Chromium program."
)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        candidates = (os.environ.get("CHROMIUM", ""), *NAMES, playwright.chromium.executable_path)
        program = next(filter(None, map(shutil.which, candidates)), None)
        if program is None:
            pytest.fail(NO_BROWSER, pytrace=False)
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path, width=1000):
    """The page, offline. Leaving the block fails if it asked for anything or logged an error."""
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    try:
        page.goto(path.as_uri())
        yield page
    finally:
        page.close()
    assert (requests, errors) == ([path.as_uri()], []), (requests, errors)
