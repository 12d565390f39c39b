"""Every page's examples run, in order, in one fresh folder.

A `python` block is executed and each line of an `sh` block is run. The line before a block may be:

    <!-- file: NAME -->   the block is saved under that name
    <!-- slow -->         the block runs only with `pytest -m slow`
    <!-- serves -->       as `slow`, and each line starts a server that runs until the page ends
    <!-- installs -->     the block installs bidshare, so .ci/run tests it
"""

import importlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bidshare.simulator.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SLOW = "slow", "serves"


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def cases():
    for page in PAGES:
        if any(language in ("python", "sh") and not marker for marker, language, _ in blocks(page)):
            yield pytest.param(page, False, id=page.name)
        if any(marker in SLOW for marker, _, _ in blocks(page)):
            yield pytest.param(page, True, id=f"{page.name}, whole", marks=pytest.mark.slow)


def run_line(line):
    words = shlex.split(line, comments=True)
    if words[:1] == ["bidshare"] and not set(words) & {"|", ">", "&&"}:
        outcome = CliRunner().invoke(app, words[1:], catch_exceptions=False)
        assert outcome.exit_code == 0, f"{line}\n{outcome.output}"
    elif words:
        subprocess.run(line, shell=True, check=True, timeout=600)


@contextmanager
def serving(line):
    """Start a server and wait for it to print its address. The ports are those in the page."""
    with tempfile.NamedTemporaryFile() as log:
        options = {"stdout": log, "stderr": log, "start_new_session": True}
        server = subprocess.Popen(shlex.split(line), **options)
        try:
            while "://127.0.0.1" not in Path(log.name).read_text():
                assert server.poll() is None, Path(log.name).read_text()
                time.sleep(0.1)
            yield
            assert server.poll() is None, Path(log.name).read_text()
        finally:
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGKILL)
            server.wait()


@pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")
@pytest.mark.parametrize(("page", "whole"), list(cases()))
def test_the_examples_run_as_written(page, whole, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace = {"__name__": "__main__"}
    with ExitStack() as servers:
        for marker, language, text in blocks(page):
            if marker.startswith("file: "):
                Path(marker.removeprefix("file: ")).write_text(text, encoding="utf-8")
            elif marker == "installs" or (marker in SLOW and not whole):
                continue
            elif marker == "serves":
                pytest.importorskip("dask" if "dask" in text else "solara", reason="needs an extra")
                for line in text.splitlines():
                    servers.enter_context(serving(line))
            elif language == "python":
                exec(compile(text, page.name, "exec"), namespace)
            elif language == "sh":
                for line in text.replace("\\\n", " ").splitlines():
                    run_line(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("package", ["simulator", "agents", "mechanisms", "mechanisms.design"])
def test_every_public_name_exists_and_is_in_the_reference(package):
    module = importlib.import_module(f"bidshare.{package}")
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
    assert [name for name in module.__all__ if not re.search(rf"`{name}[`(]", reference)] == []
