import io

import openpyxl
import pytest

from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator import load_scenario
from bidshare.simulator.inputs.files import InputFile, Reading
from bidshare.simulator.inputs.population.bids import read_bids


@pytest.fixture(scope="session")
def workbook():
    """Make an xlsx file from the rows of each sheet; `edit` may change the book before saving."""

    def make(*sheets, edit=lambda book: None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for number, rows in enumerate(sheets, 1):
            sheet = book.create_sheet(f"Tab {number}")
            for row in rows:
                sheet.append(row)
        edit(book)
        saved = io.BytesIO()
        book.save(saved)
        return InputFile("book.xlsx", saved.getvalue())

    return make


@pytest.fixture
def bids():
    """Read a table of bids from text, and give the bids by name and the warnings."""

    def read(text, **reading):
        data = text if isinstance(text, bytes) else text.encode()
        said = []
        with diverted_warnings(said.append):
            table = read_bids(InputFile("bids.csv", data, Reading(**reading)))
        return dict(zip(table.names, table.bids.tolist(), strict=True)), " ".join(said)

    return read


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Build a scenario from a table's text, keys and further tables, and give its warnings too."""
    monkeypatch.chdir(tmp_path)

    def build(text, keys=None, **files):
        for name, content in {"table": text, **files}.items():
            (tmp_path / f"{name}.csv").write_text(content or "", encoding="utf-8")
        with diverted_warnings():
            built = load_scenario("table.csv" if text else {}, keys)
        return built, " ".join(built.warnings)

    return build


@pytest.fixture
def scenario(tmp_path):
    """Write a scenario file and the tables that it names, and give its path."""

    def write(text, **files):
        for name, content in files.items():
            (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
        (tmp_path / "scenario.toml").write_text(text, encoding="utf-8")
        return tmp_path / "scenario.toml"

    return write
