"""A real dashboard process, and a real browser pointed at it."""

import os
import re
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec

import pytest

PATIENCE = 300
"""Seconds. Only a failure waits this long, and a loaded machine may have to compile first."""

BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# The command, in a process that is cut off from every other host and says when it tries one.
OFFLINE = """
import sys

def refuse(event, arguments):
    host = None
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    if host not in (None, "127.0.0.1"):
        print("The server tried to reach", host, file=sys.stderr)
        raise OSError("offline")

sys.addaudithook(refuse)
from bidshare.simulator.cli import main
main()
"""


def lacking(reason):
    (pytest.fail if os.environ.get("BIDSHARE_REQUIRE_BROWSER") else pytest.skip)(reason)


class Server:
    def __init__(self, folder, arguments):
        self._errors = folder / "stderr.txt"
        with self._errors.open("w") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-W", "default", "-c", OFFLINE, "dashboard", *arguments],
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
                cwd=folder,
                env=os.environ | {"SOLARA_HOME": str(folder)},
            )
        address = re.search(r"http://\S+", self._process.stdout.readline())
        assert address, self._errors.read_text()
        self.address = address[0]

    def interrupt(self):
        """Ctrl-C. Gives the exit status and all that was printed after the address."""
        self._process.send_signal(signal.SIGINT)
        rest, _ = self._process.communicate(timeout=PATIENCE)
        return self._process.returncode, rest + self._errors.read_text()

    def kill(self):
        self._process.kill()
        self._process.wait()
        self._process.stdout.close()


class Tab:
    """The page, as a user works it."""

    def __init__(self, page, address):
        from playwright.sync_api import expect

        expect.set_options(timeout=1000 * PATIENCE)
        page.set_default_timeout(1000 * PATIENCE)
        self.page, self.expect, self.requests, self.faults = page, expect, [], []
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda socket: self.requests.append(socket.url))
        page.on("response", lambda reply: reply.status >= 400 and self.faults.append(reply.url))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.goto(address)

    def field(self, label):
        return self.page.locator(".v-input", has=self.page.get_by_text(label, exact=True))

    def pick(self, label, option):
        self.field(label).click()
        self.page.get_by_role("option", name=option, exact=True).click()

    def offered(self, label):
        self.field(label).click()
        options = self.page.locator(".menuable__content__active").get_by_role("option")
        self.expect(options.first).to_be_visible()
        texts = options.all_inner_texts()
        self.page.keyboard.press("Escape")
        return texts

    def count(self, agents):
        self.field("Agents").locator("input").fill(str(agents))

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def figure(self, name):
        return self.page.locator(f".settled .tile.{name} .figure")

    def shows(self, selector, text):
        self.expect(self.page.locator(selector)).to_contain_text(text)

    def runs(self, setting):
        """Wait for the new run that this heading describes."""
        self.shows(".settled .setting", setting)
        self.expect(self.figure("status")).to_have_text("ready")
        self.expect(self.button("Step")).to_be_enabled()

    def picture(self, name):
        """Wait until a panel has caught up and is painted, and give its source."""
        image = self.page.locator(f".settled .panels.fresh .panel.{name} img")
        self.expect(image).not_to_have_js_property("naturalWidth", 0)
        return image.get_attribute("src")


@pytest.fixture(scope="session")
def _extra():
    for module in "solara", "solara_assets":
        if not find_spec(module):
            lacking(f"{module} is missing: install the dashboard extra")


@pytest.fixture(scope="module")
def browser(_extra):
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not find_spec("playwright"):
        lacking("playwright is missing: install the dev extra")
    if not path:
        lacking("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=BROWSER_FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Opens `bidshare dashboard ARGUMENTS`. Every visit must be offline, clean and quiet."""
    servers, tabs = [], []

    def start(*arguments, width=1500):
        servers.append(Server(tmp_path, ["--port", "0", *arguments]))
        page = browser.new_page(viewport={"width": width, "height": 950})
        tabs.append(Tab(page, servers[-1].address))
        return tabs[-1]

    yield start
    try:
        for server, tab in zip(servers, tabs, strict=True):
            own = re.escape(server.address.removeprefix("http"))
            assert server.address.startswith("http://127.0.0.1:")
            assert tab.requests
            assert [u for u in tab.requests if not re.match(f"(http|ws|blob:http){own}/", u)] == []
            assert tab.faults == []
            assert server.interrupt() == (0, "")
    finally:
        for server in servers:
            server.kill()
        for tab in tabs:
            tab.page.close()
