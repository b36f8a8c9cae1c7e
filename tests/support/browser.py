"""Opens pages in Chromium, and notes every request and error. As a script, installs Chromium if missing."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
NO_BROWSER = (
    "The report's tests need Chromium. Install it (Debian: apt-get install chromium), or run "
    "'.venv/bin/python -m playwright install chromium', or set CHROMIUM to a Chrome or Chromium program."
)


def find(playwright):
    candidates = (os.environ.get("CHROMIUM", ""), *NAMES, playwright.chromium.executable_path)
    return next(filter(None, map(shutil.which, candidates)), None)


def install():
    """Debian's package where we are root, as in a container, and else Playwright's own copy."""
    print("Installing Chromium for the reports' tests ...", file=sys.stderr)
    if shutil.which("apt-get") and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], env=quiet)
        package = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", "chromium"]
        if subprocess.run(package, env=quiet, stdout=subprocess.DEVNULL).returncode == 0:
            return
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"])


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        program = find(playwright)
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


if __name__ == "__main__":
    with sync_playwright() as playwright:
        missing = find(playwright) is None
    if missing:
        install()
