"""Starting the dashboard and using it as a reader would."""

import contextlib
import re
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import parse_qs, urlencode, urlsplit

from playwright.sync_api import Page, expect

from volspec.store import user_query

_SETTLED = """() => document.querySelector("[data-test-script-state=notRunning] .vs-title")
    && !document.querySelector("[data-testid=stSkeleton], [data-stale=true]")
    && [...document.querySelectorAll("[data-testid=stVegaLiteChart]")]
        .every(chart => chart.querySelector("svg.marks"))"""


@dataclass(frozen=True)
class Server:
    store: Path
    port: int


def answers(host, port):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


@contextlib.contextmanager
def serving(store):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    line = [sys.executable, "-m", "volspec", "dashboard", "--port", str(port)]
    with subprocess.Popen(line, cwd=store.parent, stdin=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + 120
            while not answers("127.0.0.1", port):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.1)
            yield Server(store, port)
        finally:
            process.terminate()


@dataclass(frozen=True)
class Dashboard:
    server: Server
    tab: Page

    def use(self, store):
        """The copy appears at once, since the server may look at any time."""
        Path(shutil.copy(store, self.server.store.with_name("copy"))).replace(self.server.store)

    def sql(self, query):
        return user_query(self.server.store, query).rows

    def open(self, page="", **wanted):
        self.tab.goto(f"http://127.0.0.1:{self.server.port}/{page}?{urlencode(wanted)}")
        self.settle()

    def settle(self, text=None):
        """Wait for `text`, which only the awaited page has, and then for the rest of that page."""
        if text:
            expect(self.tab.get_by_test_id("stMain")).to_contain_text(text)
        self.tab.wait_for_function(_SETTLED, polling=50)
        assert self.tab.get_by_test_id("stException").all_inner_texts() == []

    def go(self, title):
        link = self.tab.get_by_role("link", name=re.compile(f"{title}$"))
        heading = expect(self.tab.locator(".vs-title h2"))
        link.click()
        try:
            heading.to_have_text([title], timeout=15_000)
        except AssertionError:
            # Streamlit drops a click if the timer that looks for new runs fires just after it.
            link.click()
            heading.to_have_text([title])
        self.settle()

    def pick(self, label, option, then):
        box = self.tab.get_by_role("combobox", name=re.compile(f"{label}$"))
        box.click()
        box.fill(option)
        self.tab.get_by_role("option", name=option, exact=True).click()
        self.tab.keyboard.press("Escape")
        self.settle(then)

    def ask(self, query, then):
        self.tab.get_by_role("textbox", name="Query").fill(query)
        self.tab.get_by_test_id("stFormSubmitButton").get_by_role("button").click()
        self.settle(then)

    def tile(self, label):
        return self.tab.locator(".vs-tiles > div", has_text=label).locator("b").inner_text()

    @property
    def link(self):
        return {key: values[-1] for key, values in parse_qs(urlsplit(self.tab.url).query).items()}
