"""A real server on the loopback interface, and Chromium to drive it."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

import pytest

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds; a cold cache compiles kernels


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.browser)


@contextlib.contextmanager
def _serving(folder, command=(sys.executable, "-m", "furn_core"), env=None):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    url, log = f"http://localhost:{port}", folder / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [*command, "--port", str(port), "--no-browser"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        deadline = time.monotonic() + PATIENCE
        while True:
            with contextlib.suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=5):
                break
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        yield url
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture(scope="session")
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("browser tests need chromium on PATH")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    """The URL of a server that all tests share."""
    with _serving(tmp_path_factory.mktemp("server")) as url:
        yield url


@pytest.fixture
def start_server(chromium, tmp_path):
    """Starts a server that has had no request yet, and returns its URL. Takes `command` and `env`."""
    with contextlib.ExitStack() as stack:
        yield lambda **how: stack.enter_context(_serving(tmp_path, **how))


class Visitor:
    """One browser with its own storage. `page` is Playwright's."""

    def __init__(self, context):
        self.page = context.new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.elsewhere = []
        context.route(re.compile(r"^https?://(?!localhost[:/])"), self._refuse)
        self.page.on("websocket", self._note_socket)

    def _refuse(self, route):
        self.elsewhere.append(route.request.url)
        route.abort()

    def _note_socket(self, connection):
        if urlsplit(connection.url).hostname != "localhost":
            self.elsewhere.append(connection.url)

    def open(self, url):
        self.page.goto(url)
        self.page.locator("h1").first.wait_for()
        return self.settle()

    def go(self, title):
        """Follow the navigation to the page of this title."""
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        self.page.get_by_role("heading", name=title, exact=True, level=1).wait_for()
        return self.settle()

    def choose(self, label, option):
        """Pick an option in the select box of this label."""
        self.page.get_by_role("combobox", name=label).first.click()
        self.page.keyboard.type(option[:24])
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def upload(self, name, content):
        """Give these bytes to the page's first file input."""
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.locator("input[type=file]").first.set_input_files(file)
        return self.settle()

    def download(self, button):
        """The bytes that a click on this locator saves."""
        with self.page.expect_download() as saved:
            button.click()
        return Path(saved.value.path()).read_bytes()

    def settle(self):
        """Wait until the script has been idle, with every chart drawn, for half a second."""
        self.page.evaluate("window.idleSince = null")
        self.page.wait_for_function(
            """() => {
                const idle = document.querySelector('[data-test-script-state="notRunning"]')
                    && !document.querySelector('[data-testid="stSkeleton"]')
                    && [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
                        .every(chart => chart.querySelector('.main-svg') || !chart.checkVisibility());
                window.idleSince = idle ? window.idleSince ?? performance.now() : null;
                return idle && performance.now() - window.idleSince > 500;
            }""",
            polling=50,
        )
        assert self.page.get_by_test_id("stException").count() == 0
        return self

    @property
    def text(self):
        return self.page.get_by_test_id("stMain").inner_text()


@pytest.fixture
def new_visitor(chromium):
    """Makes a `Visitor`; takes Playwright's context options. A request to any other host fails the test."""
    made = []

    def make(**options):
        context = chromium.new_context(**{"viewport": {"width": 1440, "height": 1000}} | options)
        made.append((context, Visitor(context)))
        return made[-1][1]

    yield make
    for context, _ in made:
        context.close()
    assert [url for _, each in made for url in each.elsewhere] == []


@pytest.fixture
def visitor(new_visitor):
    return new_visitor()
