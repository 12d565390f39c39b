import os
import subprocess
import sys

import pytest

CALLEE = """
from bidshare.mechanisms.support.compilation import compiled
from constants import OFFSET

@compiled
def inner(x):
    return {factor} * x + OFFSET
"""
CALLER = """
from bidshare.mechanisms.support.compilation import compiled
from callee import inner

@compiled
def outer(x):
    return inner(x)
"""
PROGRAM = """
import os, sys

def refuse_to_write(event, arguments):  # File modes would not stop an administrator.
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise PermissionError

if os.environ.get("READ_ONLY"):
    sys.addaudithook(refuse_to_write)
from caller import outer
print(outer(10.0), sum(outer.stats.cache_hits.values()))
"""


@pytest.fixture
def run(tmp_path):
    """Write the three modules, and call the outer function in a new process."""

    def call(factor=2, offset=0, **settings):
        (tmp_path / "constants.py").write_text(f"OFFSET = {offset}")
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor))
        (tmp_path / "caller.py").write_text(CALLER)
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        command = [sys.executable, "-B", "-c", PROGRAM]
        value, hits = subprocess.check_output(command, cwd=tmp_path, env=environment).split()
        return float(value), "cached" if int(hits) else "compiled"

    return call


def test_a_change_in_another_files_function_or_constant_is_compiled_afresh(run):
    assert run() == (20, "compiled")
    assert run(factor=3) == (30, "compiled")
    assert run(factor=3, offset=1) == (31, "compiled")


def test_a_damaged_entry_is_compiled_afresh_and_replaced(run, tmp_path):
    run()
    entries = sorted((tmp_path / "cache").rglob("*.compiled"))
    inner, outer = (entry.read_bytes() for entry in entries)
    entries[0].write_bytes(inner[:100])
    # Zeros inside the machine code leave the pickle around it valid.
    entries[1].write_bytes(outer[:300] + bytes(600) + outer[900:])
    killed_write = entries[0].with_name(f"{entries[0].name}.0123")
    killed_write.touch()
    assert run() == (20, "compiled")
    assert not killed_write.exists()
    assert run() == (20, "cached")


@pytest.mark.slow
def test_code_that_checks_bounds_has_entries_of_its_own(run):
    assert [run(), run(NUMBA_BOUNDSCHECK="1"), run()] == [(20, "compiled")] * 2 + [(20, "cached")]


@pytest.mark.slow
def test_a_warm_cache_is_read_where_nothing_can_be_written(run, tmp_path):
    beside_the_source = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "home")}
    assert run(**beside_the_source) == (20, "compiled")
    assert run(**beside_the_source, READ_ONLY="1") == (20, "cached")
    assert run(**beside_the_source, READ_ONLY="1", factor=3) == (30, "compiled")
    assert len(list(tmp_path.rglob("*.compiled"))) == 2
