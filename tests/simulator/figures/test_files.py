import io

import matplotlib
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from bidshare.mechanisms import InputError
from bidshare.simulator import figures, save


def has_truetype_alone(pdf):
    return b"/CIDFontType2" in pdf and b"/Type3" not in pdf


def plain_figure():
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "α")
    return figure


def test_savefig_on_one_of_our_figures_embeds_no_type_3_font():
    ours, plain = io.BytesIO(), io.BytesIO()
    figures.new_figure(title="α", size=(2, 2))[0].savefig(ours, format="pdf")
    plain_figure().savefig(plain, format="pdf")
    assert has_truetype_alone(ours.getvalue())
    assert b"/Type3" in plain.getvalue()
    assert matplotlib.rcParams["pdf.fonttype"] == 3


def test_a_pdf_of_several_pages_encodes_its_text_for_the_fonts_that_it_holds():
    stream = io.BytesIO()
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(stream) as pages:
        pages.savefig(figures.new_figure(title="W", size=(2, 2))[0])
    assert b"(W)" in stream.getvalue()  # TrueType would take two bytes for a letter.


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?")]
)
def test_any_figure_is_saved_as_its_name_says_with_the_same_bytes(ending, start, tmp_path):
    first, second = (
        figures.save_figure(plain_figure(), tmp_path / folder / f"a.{ending}").read_bytes()
        for folder in "ab"
    )
    assert first.startswith(start)
    assert first == second
    assert b"/Type3" not in first


def test_a_folder_of_pdfs_replaces_one_of_pngs_and_its_report_shows_them(runs, tmp_path):
    (tmp_path / "mine.png").touch()
    save(runs["vcg"], tmp_path)
    save(runs["vcg"], tmp_path, figure_format="pdf")
    assert [path.name for path in tmp_path.glob("*.png")] == ["mine.png"]
    assert has_truetype_alone((tmp_path / "money.pdf").read_bytes())
    assert (tmp_path / "report.html").read_text("utf-8").count("<img") == 3


def test_an_unknown_format_is_refused_before_anything_is_written(runs, tmp_path):
    with pytest.raises(InputError, match="Choose png, pdf or svg"):
        save(runs["vcg"], tmp_path / "out", figure_format="jpg")
    with pytest.raises(InputError, match=r"End it in \.png"):
        figures.save_figure(plain_figure(), tmp_path / "figure")
    assert not list(tmp_path.iterdir())
