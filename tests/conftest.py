import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The tests run side by side, where torch's idle threads would spin on each other's cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The public benchmark files, which are not ours to commit."""
    folder = Path(os.environ.get("MAPD_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"the public benchmark files are not in {folder}; set MAPD_DATA to theirs")
    return folder


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Playwright runs an event loop, which must not outlive the module."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed (on Debian: apt-get install chromium)")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        yield chromium
        chromium.close()


@pytest.fixture
def open_page(browser):
    """Open an HTML file. A console error, or a request for anything else, fails the test."""
    context = browser.new_context(viewport={"width": 1280, "height": 1000}, offline=True)
    faults = []

    def open_file(path):
        page, address = context.new_page(), Path(path).resolve().as_uri()

        def note_request(request):
            if request.url != address and not request.url.startswith(("data:", "blob:")):
                faults.append(f"request for {request.url}")

        page.on("request", note_request)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(address)
        return page

    yield open_file
    context.close()
    assert faults == []
