import base64
import io
import re
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from rich.console import Console

from heavyq_validation.reports import style, terminal
from heavyq_validation.reports.document import Document, Figure, Section, Table
from heavyq_validation.reports.page import check_writable, render_html, write_html

MARKUP = r"<script>x()</script> [bold]$\bad{$ {{7*7}} :smile:"


def labelled_plot(ax):
    ax.plot([1, 10], [1, 0.1], label=style.literal(MARKUP))
    style.finish(ax, MARKUP, "損害", log="xy")


def document(text=MARKUP, draw=labelled_plot):
    table = Table([text, "n"], [[text, 1.5]], caption=text, note=text)
    return Document(
        title=text,
        headline=text,
        cautions=[text],
        answer=[text, table],
        sections=[Section(text, ["only on the page", Figure(draw, text)])],
        warnings=[text],
        seed=17,
        command=text,
    )


def test_markup_stays_text_on_the_page():
    page = render_html(document())
    assert "<script" not in page
    assert page.count("&lt;script&gt;x()&lt;/script&gt; [bold]$\\bad{$ {{7*7}}") == 14


def test_markup_stays_text_in_a_plot():
    drawing = base64.b64decode(re.search(r"base64,([^\"]+)", render_html(document()))[1])
    texts = [node.text for node in ElementTree.fromstring(drawing).findall(".//{*}text")]
    assert texts.count(MARKUP) == 2
    assert "損害" in texts


def test_markup_and_control_characters_stay_text_on_the_terminal(capsys):
    terminal.show(document(MARKUP + "\x1b]0;title\x07"), terminal.console())
    shown = capsys.readouterr().out
    assert shown.count(MARKUP + r"\x1b]0;title\x07") == 7
    assert "only on the page" not in shown


def test_a_terminal_in_a_legacy_code_page_gets_the_answer():
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    terminal.show(document("損"), Console(file=stream))
    assert stream.buffer.getvalue().count(rb"\u640d") == 7


def test_the_terminal_draws_no_figure(capsys):
    terminal.show(document("answer", draw=None), terminal.console())
    assert capsys.readouterr().out.startswith("answer\nCaution: answer")


def test_a_page_states_its_seed_and_versions_and_repeats_exactly():
    before = dict(matplotlib.rcParams)
    page = render_html(document())
    assert re.search(r"Seed</td><td[^>]*>17<", page)
    assert f"matplotlib {matplotlib.__version__}" in page
    assert page == render_html(document())
    assert dict(matplotlib.rcParams) == before


def test_a_figure_that_fails_is_named_and_the_page_survives():
    page = render_html(document("answer", draw=lambda ax: ax.plot([1, 2], [1])))
    assert "could not be drawn: x and y must have same first dimension" in page


def test_a_full_disk_leaves_the_earlier_report(tmp_path, monkeypatch):
    def half_written(path, text, **_):
        path.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    report = tmp_path / "report.html"
    report.write_text("earlier")
    monkeypatch.setattr(Path, "write_text", half_written)
    with pytest.raises(ValueError, match="No space left"):
        write_html(Document(title="t", headline="h"), report)
    assert report.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [report]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link.html").symlink_to(tmp_path / "real.html")
    write_html(Document(title="t", headline="the answer"), tmp_path / "link.html")
    assert "the answer" in (tmp_path / "real.html").read_text()


@pytest.mark.parametrize(
    ("name", "cause"), [(".", "is a folder"), ("absent/r.html", "no folder"), ("x" * 999, "long")]
)
def test_an_unwritable_path_is_refused_with_its_cause(tmp_path, name, cause):
    with pytest.raises(ValueError, match=cause):
        check_writable(tmp_path / name)
