"""Every page's examples run, in order, in one fresh folder.

A `python` block is executed, a `pycon` block is run as a doctest, and each line of an `sh` block is
run. The line before a block may be:

    <!-- file: NAME -->   the block is saved under that name
    <!-- prints -->       the block before this one printed this; `...` stands for anything
    <!-- slow -->         the block runs only with `pytest -m slow`
    <!-- serves -->       as `slow`, and each line starts a server that runs until the page ends
    <!-- installs -->     the block installs bidshare, so .ci/run tests it
"""

import doctest
import importlib
import io
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bidshare.simulator.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SLOW = "slow", "serves"
LOOSELY = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def cases():
    for page in PAGES:
        if any(
            language in ("python", "pycon", "sh") and not marker
            for marker, language, _ in blocks(page)
        ):
            yield pytest.param(page, False, id=page.name)
        if any(marker in SLOW for marker, _, _ in blocks(page)):
            yield pytest.param(page, True, id=f"{page.name}, whole", marks=pytest.mark.slow)


def run_line(line):
    words = shlex.split(line, comments=True)
    if words[:1] == ["bidshare"] and not set(words) & {"|", ">", "&&"}:
        outcome = CliRunner().invoke(app, words[1:], catch_exceptions=False)
        assert outcome.exit_code == 0, f"{line}\n{outcome.output}"
        return outcome.output
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    outcome = subprocess.run(line, shell=True, timeout=600, **options)
    assert outcome.returncode == 0, f"{line}\n{outcome.stdout}"
    return outcome.stdout


def run_block(language, text, namespace, page):
    """Run one example, and return what it printed."""
    if language == "sh":
        return "".join(map(run_line, text.replace("\\\n", " ").splitlines()))
    with redirect_stdout(io.StringIO()) as printed:
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        else:
            example = doctest.DocTestParser().get_doctest(text, namespace, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=LOOSELY)
            assert not runner.run(example, clear_globs=False).failed, printed.getvalue()
            namespace.update(example.globs)
    return printed.getvalue()


def shows(shown, printed):
    """Whether the output holds each piece of the text in order, however its lines are wrapped."""
    pieces = (re.escape(" ".join(piece.split())) for piece in shown.split("..."))
    return re.search(".*".join(pieces), " ".join(printed.split()))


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
    run_page(page, whole, tmp_path, monkeypatch)


def run_page(page, whole, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    namespace, printed = {"__name__": "__main__"}, ""
    with ExitStack() as servers:
        for marker, language, text in blocks(page):
            if marker.startswith("file: "):
                Path(marker.removeprefix("file: ")).write_text(text, encoding="utf-8")
                importlib.invalidate_caches()
            elif marker == "installs" or (marker in SLOW and not whole):
                printed = None
            elif marker == "serves":
                pytest.importorskip("dask" if "dask" in text else "solara", reason="needs an extra")
                for line in text.splitlines():
                    servers.enter_context(serving(line))
            elif marker == "prints":
                assert printed is None or shows(text, printed), printed
            elif language in ("python", "pycon", "sh"):
                printed = run_block(language, text, namespace, page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
