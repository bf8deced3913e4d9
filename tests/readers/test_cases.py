"""Callers' and papers' files with known right results, where those are at hand."""

import csv
import json
import shlex

import pytest
from click.testing import CliRunner

from mubpipe.cli._main import main


def rows(folder):
    with (folder / "expected.tsv").open() as table:
        return list(csv.DictReader(table, delimiter="\t"))


def test_every_case(data, monkeypatch, tmp_path):
    folder = data.parent / "cases"
    if not folder.is_dir():
        pytest.skip("the cases are not there")
    for case in rows(folder):
        monkeypatch.chdir(folder / case["folder"])
        arguments = shlex.split(case["arguments"])
        if case["outcome"] == "run":
            done = CliRunner().invoke(
                main, ["convert", *arguments[:-2], "--out", str(tmp_path / "c")]
            )
            assert (done.exit_code, done.stdout[:16]) == (0, "Wrote 2 patients"), case
            continue
        done = CliRunner().invoke(main, ["solve", "--json", *arguments])
        assert case["message"] in done.stderr, case
        if done.exit_code == 2 and "refused" in case["outcome"]:
            continue
        assert done.exit_code == 0, (case, done.stderr)
        summary = json.loads(done.stdout)
        for name in ("samples", "mutations", "groups", "clones"):
            assert case[name] in ("", str(summary[name])), (case, name)
