"""The dashboard in Chromium, against a real server. Mark such tests `browser`.

tests/conftest.py offers the fixtures: `visit(link_or_path)` opens a `Tab`, which is a new session
on a `server` that the whole run shares. With `fresh=True` it is in a browser profile of its own.
"""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import pytest

PATIENCE = 60  # seconds
_ROW_HEIGHT = 33  # pixels, in a grid

# With no graphics card, drawing is most of a test's time, and tabs that share a process share the
# scripts that it has compiled. No page lives long enough to repay optimising them.
_FLAGS = [
    "--disable-gpu-rasterization",
    "--disable-gpu-compositing",
    "--process-per-site",
    "--js-flags=--no-opt --no-maglev --min-semi-space-size=64 --no-flush-bytecode "
    "--initial-old-space-size=1024 --single-threaded-gc --no-script-streaming",
]
_NO_ANIMATION = """addEventListener('DOMContentLoaded', () => {
    const style = document.head.appendChild(document.createElement('style'));
    style.textContent = '*, ::before, ::after {animation-duration: 0s !important; '
        + 'animation-delay: 0s !important; transition: none !important}';
})"""
_DRAINED = """new Promise(done =>
    requestAnimationFrame(() => requestIdleCallback(done, {timeout: 5000})))"""
_IDLE = """() => {
    const app = document.querySelector('[data-testid="stApp"]');
    return app?.dataset.testScriptState === 'notRunning'
        && app.dataset.testConnectionState === 'CONNECTED'
        && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')
        && [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
            .every(chart => chart.querySelector('.main-svg'));
}"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for_port(process, port):
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
            return
        time.sleep(0.1)
    raise AssertionError("The server did not start.")


@contextmanager
def serving(folder, program=(sys.executable, "-m", "pricing")):
    """`lmp-atlas serve` on a free loopback port, with its database in `folder`. Gives its URL."""
    port = free_port()
    command = [*program, "serve", "--port", str(port), "--db", str(folder / "served.db")]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    try:
        wait_for_port(process, port)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    names = ["chromium-headless-shell", "chromium", "chromium-browser"]  # the lightest first
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_FLAGS)


def new_profile(browser, **options):
    context = browser.new_context(viewport={"width": 1400, "height": 1000}, **options)
    context.add_init_script(_NO_ANIMATION)
    return context


class Tab:
    """One visitor. `page` is Playwright's; each action here waits for the rerun that it causes."""

    def __init__(self, browser, url, profile=None, **options):
        self.context = profile or new_profile(browser, **options)
        self.page = self.context.new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.bytes_received = self._runs_finished = 0
        self.page.on("websocket", lambda channel: channel.on("framereceived", self._count))
        with self.rerun():
            self.page.goto(url)

    def _count(self, frame):
        from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

        self.bytes_received += len(frame)
        message = ForwardMsg.FromString(frame)
        if message.WhichOneof("type") == "script_finished":
            self._runs_finished += message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN

    @contextmanager
    def rerun(self):
        """Wrap an action that reruns the page: this waits for the end, and fails on any fault."""
        from pricing.dashboard.messages import FAULT

        before, deadline = self._runs_finished, time.monotonic() + PATIENCE
        yield
        while self._runs_finished == before:
            assert time.monotonic() < deadline, "The page did not rerun."
            self.page.wait_for_timeout(100)
        # We hear of the end before the page does, and its charts are redrawn after that.
        self.page.evaluate(_DRAINED)
        self.page.wait_for_function(_IDLE)
        self.page.evaluate(_DRAINED)
        assert not self.page.get_by_test_id("stException").count(), self.text
        assert FAULT not in self.text

    @property
    def text(self):
        return self.page.locator("body").inner_text()

    @property
    def main_text(self):
        return self.page.get_by_test_id("stMainBlockContainer").inner_text()

    def go_to(self, title):
        with self.rerun():
            self.page.get_by_test_id("stSidebar").get_by_role("link", name=title).click()

    def click(self, name, role="button"):
        with self.rerun():
            self.page.get_by_role(role, name=name).filter(visible=True).first.click()

    def type(self, label, value):
        box = self.page.get_by_label(label, exact=True)
        box.fill(str(value))
        box.press("Enter")

    def fill(self, label, value):
        """Type into a box outside a form."""
        with self.rerun():
            self.type(label, value)

    def edit_cell(self, row, column, typed):
        """In the first editable grid, which is a canvas. Rows and columns count from 0."""
        grid = self.page.locator('[class*="_table_"] [data-testid="stDataFrame"]').first
        columns = int(grid.locator("table").get_attribute("aria-colcount"))
        x = grid.bounding_box()["width"] * (column + 0.5) / columns
        cell = {"x": x, "y": _ROW_HEIGHT * (row + 1.5)}
        grid.hover(position=cell)
        box = self.page.locator("#portal input")
        for _ in range(40):  # the first click selects the cell, and the next opens it
            if box.count():
                break
            grid.click(position=cell, delay=50, force=True)
            self.page.wait_for_timeout(300)
        with self.rerun():
            box.fill(typed)
            self.page.wait_for_timeout(150)
            box.press("Enter")

    def click_row(self, row, x):
        """In the page's one grid, which is a canvas. Rows count from 1, and x is in pixels."""
        grid = self.page.get_by_test_id("stDataFrame")
        place = {"x": x, "y": _ROW_HEIGHT * (row + 0.5)}
        grid.locator("td").first.wait_for(state="attached")
        # A click can be lost while the box around the grid opens, or the grid is redrawn.
        self.page.wait_for_function(
            "document.getAnimations().every(a => a.playState !== 'running')"
        )
        grid.hover(position=place)
        self.page.evaluate(_DRAINED)
        with self.rerun():
            grid.click(position=place, delay=100)

    def cells(self, first):
        """The drawn cells as screen readers get them, which lags: so say how they begin."""
        cells = self.page.locator('[role="gridcell"]')
        cells.first.filter(has_text=first).wait_for(state="attached")
        return cells.all_text_contents()

    def download(self, label):
        with self.page.expect_download() as started:
            self.page.get_by_test_id("stDownloadButton").filter(has_text=label).first.click()
        return Path(started.value.path()).read_bytes()

    def choose(self, key, search):
        """In the select box or multiselect with this key, pick the first match of a search."""
        with self.rerun():
            box = self.page.locator(f".st-key-{key} input")
            box.click()
            box.fill(search)
            self.page.get_by_role("option").filter(has_text=search).first.click()
        if self.page.get_by_role("option").count():  # on a closed box, Escape would empty it
            self.page.keyboard.press("Escape")

    def picked(self, key):
        """The labels in a multiselect, without the unseen characters that rank its search."""
        tags = self.page.locator(f".st-key-{key} [data-tag]").all_inner_texts()
        return [each.replace("\u200b", "") for each in tags]

    def axes(self, key):
        """A chart's x range and then its y range, once it has been drawn."""
        self.page.evaluate(_DRAINED)
        return self.page.locator(f".st-key-{key} .js-plotly-plot").evaluate(
            "plot => [...plot.layout.xaxis.range, ...plot.layout.yaxis.range]"
        )

    def link(self):
        """What the sidebar offers to copy."""
        self.page.get_by_role("button", name="Copy link").first.click()
        link = self.page.get_by_test_id("stPopoverBody").locator("code").inner_text()
        self.page.keyboard.press("Escape")
        return link.strip()

    def legend(self):
        return self.page.locator(".legendtext").all_text_contents()

    def dashed_lines(self):
        return self.page.locator('.scatterlayer .js-line[style*="dasharray"]').count()

    def screenshot(self, path, height=1400):
        self.page.set_viewport_size({"width": 1400, "height": height})
        self.page.wait_for_timeout(700)
        self.page.screenshot(path=os.fspath(path))


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as url:
        yield url


_running = ExitStack()


@cache
def _shared_browser(server):
    """Its first page costs twice a later one, so it serves a whole run of browser tests."""
    browser = _running.enter_context(launched())
    profile = new_profile(browser)
    profile.new_page().goto(f"{server}/_stcore/health")  # keeps the shared process alive
    return browser, profile


def close_browser():
    """Playwright holds an event loop in this thread, which would upset tests that use one."""
    _shared_browser.cache_clear()
    _running.close()


@pytest.fixture
def visit(server):
    chromium, profile = _shared_browser(server)
    with ExitStack() as stack:

        def open_tab(link="/", fresh=False):
            tab = Tab(
                chromium, link if "://" in link else server + link, None if fresh else profile
            )
            stack.callback(tab.context.close if fresh else tab.page.close)
            return tab

        yield open_tab
