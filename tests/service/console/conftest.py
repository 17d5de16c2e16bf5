import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_console(browser, open_station):
    """Any test fails on an error in the browser's console, or on a request to another host."""
    problems, contexts = [], []

    def open_page(station, fragment="", expected_error=None, script=""):
        def note(message):
            if message.type == "error" and not (expected_error and expected_error in message.text):
                problems.append(message.text)

        def check(request):
            if not request.url.removeprefix("blob:").startswith(f"{station.url}/"):
                problems.append(request.url)

        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()
        page.add_init_script(script)
        page.on("console", note)
        page.on("request", check)
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.goto(f"{station.url}/#{fragment}")
        return page

    yield open_page
    seen = list(problems)
    for context in contexts:
        context.close()
    assert seen == []
