"""Parts that users wrote from a release's manual run unchanged."""

import re
from pathlib import Path

import pytest
from test_docs import run_page

HERE = Path(__file__).parent

pytestmark = pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")


def test_the_first_releases_examples_still_pass_their_own_assertions():
    page = HERE / "extending-0.1.0.md"
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    namespace = {"__name__": "__main__"}
    for block in blocks:
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace["results"]["Tullock"].converged


def test_the_second_releases_examples_still_print_what_they_showed(tmp_path, monkeypatch):
    run_page(HERE / "extending-0.2.0.md", False, tmp_path, monkeypatch)
