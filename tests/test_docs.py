"""Runs every example in the README and the manual, and follows their links."""

import doctest
import re
import shlex
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from click.testing import CliRunner

import heavyq as hq
import heavyq_validation as hv
from heavyq_validation.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run_python(text, names, page):
    exec(compile(text, str(page), "exec"), names)


def run_session(text, names, page):
    test = doctest.DocTestParser().get_doctest(text, names, page.name, str(page), 0)
    runner, report = (
        doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE),
        [],
    )
    failed = runner.run(test, out=report.append, clear_globs=False).failed
    assert not failed, "".join(report)
    names.update(test.globs)


def run_commands(text, names, page):
    for line in text.replace("\\\n", " ").splitlines():
        if line.startswith("$ heavyq"):
            result = CliRunner().invoke(main, shlex.split(line, comments=True)[2:])
            assert result.exit_code == 0, f"{line}\n{result.output}"


def write_readme_files():
    """Synthetic stand-ins for the reader's own files."""
    losses = hq.DPLN(alpha=2.2, beta=1.5, nu=2, tau=0.7).rvs(3000, rng=1)
    pd.DataFrame({"Loss": losses[losses >= 5].round(2)}).to_excel("claims.xlsx")
    times = hq.DPLN(alpha=2.2, beta=1.1, nu=-6, tau=0.4).rvs(5000, rng=1).cumsum()
    Path("packets.log").write_text("".join(f"{time:12.6f} 1500\n" for time in times))


RUNNERS = {"python": run_python, "pycon": run_session, "console": run_commands}


@pages
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page == PAGES[0]:
        write_readme_files()
    names = {"__name__": "example"}
    with warnings.catch_warnings():
        # Some examples are there to show a warning.
        warnings.simplefilter("ignore", hq.HeavyqWarning)
        for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            assert language in (*RUNNERS, "sh", "text", "json"), f"a block marked {language!r}"
            if language in RUNNERS:
                RUNNERS[language](text, names, page)
    plt.close("all")


@pages
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_page_is_listed_in_the_readme():
    readme = PAGES[0].read_text(encoding="utf-8")
    listed = [
        page for page in PAGES[1:] if page.parent.name != "course" or page.name == "README.md"
    ]
    assert [page.name for page in listed if page.relative_to(ROOT).as_posix() not in readme] == []


def test_every_public_name_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES[1:])
    assert [
        name for name in (*hq.__all__, *hv.__all__) if not re.search(rf"\b{name}\b", manual)
    ] == []
