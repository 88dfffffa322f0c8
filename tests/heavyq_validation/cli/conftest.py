import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner

from heavyq_validation.cli.main import main


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


@pytest.fixture
def heavyq(tmp_path, monkeypatch):
    """Run a command line in an empty folder, and insist on its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0, stdin=None):
        result = CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        assert not any("could not be drawn" in page.read_text() for page in tmp_path.glob("*.html"))
        return result

    return run


@pytest.fixture
def heavyq_json(heavyq):
    def run(line, **settings):
        return json.loads(heavyq(f"{line} --json", **settings).stdout, parse_constant=_refuse)

    return run


@pytest.fixture
def write_csv(tmp_path):
    """Write named columns of synthetic numbers to a file in the commands' folder."""

    def write(name, **columns):
        table = np.column_stack(list(columns.values()))
        header = ",".join(columns)
        np.savetxt(tmp_path / name, table, "%.12g", ",", header=header, comments="")

    return write
