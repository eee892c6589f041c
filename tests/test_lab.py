"""Drive a real JupyterLab in Chromium: exercises render, and a slider redraws its figure."""

import json
import os
import re
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from relbook._files import BOOK, notebooks
from tests._browser import chromium

WAIT = 180_000  # milliseconds


@pytest.fixture
def lesson(tmp_path):
    """The book's first lesson with an explorer, as far as that cell, and then its exercises."""
    for name in notebooks():
        notebook = nbformat.read(BOOK / name, as_version=4)
        stills = [
            index
            for index, cell in enumerate(notebook.cells)
            for output in cell.get("outputs", [])
            if output.get("data", {}).get("text/plain", "").startswith("Explorer(")
        ]
        exercises = [cell for cell in notebook.cells if ":::{exercise}" in cell.source]
        if stills and exercises:
            code = [cell for cell in notebook.cells[: stills[0] + 1] if cell.cell_type == "code"]
            for cell in code:
                cell.outputs, cell.execution_count = [], None
            notebook.cells = [exercises[0], *code]
            (tmp_path / "work").mkdir()
            nbformat.write(notebook, tmp_path / "work/lesson.ipynb")
            return tmp_path / "work/lesson.ipynb"
    pytest.fail("no notebook has both an explorer and exercises")


@pytest.fixture
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def lab(browser, lesson, tmp_path):
    """The lesson's address in a JupyterLab with settings of its own."""
    token = secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")
    settings = tmp_path / "lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Otherwise only the cells on the screen are in the page.
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--ServerApp.root_dir={lesson.parent}",
        "--LabApp.expose_app_in_browser=True",
        # Nothing here may look for news, updates or extensions on the network.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    log = tmp_path / "lab.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            env=os.environ | dict.fromkeys(folders, str(tmp_path)) | {"JUPYTER_TOKEN": token},
            cwd=tmp_path,
            stdout=output,
            stderr=output,
        )
    try:
        deadline = time.monotonic() + WAIT / 1000
        while "is running at" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        port = json.loads(next(tmp_path.glob("jpserver-*.json")).read_text())["port"]
        yield f"http://127.0.0.1:{port}/lab/tree/{lesson.name}?token={token}"
    finally:
        server.terminate()
        server.wait(60)


def test_exercises_render_and_a_slider_redraws(browser, lab):
    page = browser.new_page(viewport={"width": 1366, "height": 1000})
    page.set_default_timeout(WAIT)
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
    page.goto(lab)

    exercise = page.locator(".jp-MarkdownCell .myst").first
    expect(exercise).to_contain_text("Exercise", timeout=WAIT)
    expect(exercise).not_to_contain_text(re.compile(":::|Unknown Directive", re.I))

    page.get_by_text("| Idle").wait_for()
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
    picture = page.locator("img.widget-image")
    handle = page.locator(".noUi-handle").first
    handle.scroll_into_view_if_needed()
    digest = """async image => {
        await image.decode();
        const bytes = await (await fetch(image.src)).arrayBuffer();
        return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)).join();
    }"""
    before, address = picture.evaluate(digest), picture.get_attribute("src")
    at_the_top = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
    handle.press("ArrowLeft" if at_the_top else "ArrowRight")
    expect(picture).not_to_have_attribute("src", address, timeout=WAIT)
    assert picture.evaluate(digest) != before
