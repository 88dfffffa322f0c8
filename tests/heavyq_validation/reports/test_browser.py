"""A real report in headless Chromium. Set HEAVYQ_SCREENSHOTS to a folder to keep the pictures."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from heavyq_validation.cli.main import main

COLUMN = "<img src=x onerror=document.title=1> $a_$ [red]"
FILE = "<b>$x^$ & " + "long" * 20 + ".csv"
LAPTOP, PHONE, PAPER = 1280, 360, 718


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = (os.environ.get("HEAVYQ_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on PATH: install it, or set HEAVYQ_CHROMIUM")
    with playwright.sync_playwright() as driver:
        quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        launched = driver.chromium.launch(executable_path=path, args=quiet)
        yield launched
        launched.close()


@pytest.fixture(scope="module")
def report(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    times = np.random.default_rng(0).lognormal(0, 0.8, size=500)
    np.savetxt(folder / FILE, times, header=f'"{COLUMN}"', comments="")
    line = ["queue", "--arrival-rate", "0.4", "--service", str(folder / FILE), "--family", "gamma"]
    result = CliRunner().invoke(
        main, [*line, "--no-check", "--report", str(folder / "report.html")]
    )
    assert result.exit_code == 0, result.output
    return folder / "report.html"


@pytest.fixture(scope="module")
def opened(browser, report):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: requests.append(message.text))  # a blocked one is logged
    page.goto(report.as_uri())
    return page, requests


def test_the_page_needs_nothing_but_itself(opened, report):
    page, requests = opened
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 6
    assert min(widths) > 0


def test_names_stay_text(opened):
    page, _ = opened
    assert page.locator("b, script, img[src=x]").count() == 0
    assert FILE in page.inner_text("body")
    assert COLUMN[:25] in page.inner_text("body")


@pytest.mark.parametrize(
    ("width", "media"), [(LAPTOP, "screen"), (PHONE, "screen"), (PAPER, "print")]
)
def test_the_page_is_readable(opened, width, media):
    page, _ = opened
    page.set_viewport_size({"width": width, "height": 640})
    page.emulate_media(media=media)
    if folder := os.environ.get("HEAVYQ_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{media}-{width}.png"), full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    headline = page.locator(".headline").bounding_box()
    assert headline["y"] + headline["height"] < 320
    # A figure is 480 px wide with labels of 14 px, which must not shrink below 9 px.
    narrowest = page.evaluate("Math.min(...[...document.images].map(image => image.width))")
    assert 14 * narrowest / 480 >= 9
    clipped = "[...document.querySelectorAll('.scroll')].filter(s => s.scrollWidth > s.clientWidth)"
    assert width == PHONE or page.evaluate(f"{clipped}.length") == 0
