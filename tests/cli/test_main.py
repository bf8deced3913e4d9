import dataclasses
import errno
import re
from importlib import metadata
from pathlib import Path

import pytest
from click.testing import CliRunner

from mubpipe._errors import InputError
from mubpipe._settings import Settings
from mubpipe.cli import _solve
from mubpipe.cli._main import COMMANDS, main
from mubpipe.readers import ReadOptions


def test_version():
    result = CliRunner().invoke(main, ["--version"])
    assert result.stdout == f"mubpipe {metadata.version('mubpipe')}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_is_listed_and_documented(name):
    assert re.search(rf"^  {name} +\w.*[^.]\.$", CliRunner().invoke(main, ["--help"]).stdout, re.M)
    assert CliRunner().invoke(main, [name, "-h"]).stdout.startswith(f"Usage: mubpipe {name} ")
    assert f"`{name} " in (Path(__file__).parents[2] / "docs" / "cli.md").read_text()


@pytest.mark.parametrize("name", ["run", "solve"])
def test_every_setting_is_a_flag_that_is_unset_until_given(name):
    values = main.get_command(None, name).make_context(name, ["cohort.parquet"]).params
    for field in dataclasses.fields(Settings) + dataclasses.fields(ReadOptions):
        assert values[field.name] is None, field.name


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (InputError("a.csv: no rows"), 2, "Error: a.csv: no rows\n"),
        (OSError(errno.EACCES, "Permission denied", "out"), 2, "Error: out: Permission denied\n"),
        (MemoryError(), 2, "Error: out of memory\n"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
    ],
)
def test_a_fault_becomes_one_line_and_a_status(monkeypatch, fault, status, message):
    def fail(**_):
        raise fault

    monkeypatch.setattr(_solve.bounds, "callback", fail)
    result = CliRunner().invoke(main, ["bounds", "a.csv"])
    assert (result.exit_code, result.stdout, result.stderr) == (status, "", message)


def test_a_crash_does_not_pass_for_failed_patients(monkeypatch):
    monkeypatch.setattr(_solve.bounds, "callback", lambda **_: 1 / 0)
    result = CliRunner().invoke(main, ["bounds", "a.csv"])
    assert result.exit_code == 2
    assert "ZeroDivisionError" in result.stderr and "please report it" in result.stderr
