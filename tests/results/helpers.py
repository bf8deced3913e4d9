"""Random phylogenies, and the plainest way to store them."""

import json
import shutil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from click.testing import CliRunner

from mubpipe._phylogeny import Certificate, FilledCell, Phylogeny
from mubpipe.cli._main import main
from mubpipe.results.tables._encode import to_tables
from mubpipe.results.tables._schemas import FORMAT_VERSION


def random_phylogeny(seed, **changes):
    """A valid tree, not a smallest one, with each optional part there or not by chance."""
    rng = np.random.default_rng(seed)
    samples, mutations = rng.integers(1, 6), rng.integers(0, 14)
    matrix = rng.random((samples, mutations)) < 0.6
    columns = [frozenset(np.flatnonzero(column).tolist()) for column in matrix.T]
    groups = sorted(set(columns) - {frozenset()}, key=lambda group: (-len(group), sorted(group)))
    above = [[n for n, other in enumerate(groups) if group < other] or [-1] for group in groups]
    trees = [np.array([rng.choice(each) for each in above], np.int64) for _ in range(2)]
    supports = np.array([[s in group for s in range(samples)] for group in groups], bool)
    ids = [f"m{n}" for n in rng.permutation(mutations)]
    vaf = np.where(matrix, rng.random(matrix.shape), np.where(rng.random() < 0.5, np.nan, 0))
    listed = bool(groups) and rng.random() < 0.5
    fields = {
        "patient_id": f"p{seed}",
        "samples": [f"s{n}" for n in rng.permutation(samples)],
        "mutations": ids,
        "genes": ["TP53"] + [None] * (mutations - 1) if mutations and seed % 2 else None,
        "vaf": vaf if seed % 3 else None,
        "group_of": np.array([groups.index(each) if each else -1 for each in columns], np.int64),
        "supports": supports.reshape(len(groups), samples),
        "parent": trees[0],
        "value": 7,
        "lower_bound": int(rng.integers(6, 8)),
        "objective": "rows",
        "method": "stars",
        "threshold": 0.05 if seed % 3 else None,
        "width": 2,
        "row_width_bound": 5 if seed % 5 else None,
        "linear_bound": 9,
        "certificate": Certificate(np.arange(len(groups)) / 4, 6) if seed % 3 == 1 else None,
        "seconds": 0.25,
        "unknown_cells": 3,
        "missing_cells": 4,
        "filled": [FilledCell(0, 0, bool(matrix[0, 0]))] if mutations and seed % 4 == 0 else [],
        "dropped_samples": {"blood": "normal"} if seed % 2 else {},
        "dropped_mutations": {ids[n]: "in no sample" for n in range(mutations) if not columns[n]}
        | ({"weak": "failed FILTER"} if seed % 4 == 1 else {}),
        "edge_support": ["certain"] * len(groups) if listed else None,
        "optima": trees if listed else [],
        "optima_complete": False if listed else None,
    }
    return Phylogeny(**fields | changes)


def store(folder, outcomes, **options):
    """One Parquet file for each table."""
    folder.mkdir(exist_ok=True)
    for name, table in to_tables(outcomes).items():
        pq.write_table(table, folder / f"{name}.parquet", **options)
    run = {"format_version": FORMAT_VERSION, "state": "complete"}
    (folder / "run.json").write_text(json.dumps(run))
    return folder


def mubpipe(*words, status=0):
    """Run a command in this process. Any exception but an exit is a failure."""
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def edit_run(folder, **fields):
    path = folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def edit_table(folder, name, edit):
    path = folder / f"{name}.parquet"
    table = pq.read_table(path)
    rows = table.to_pylist()
    edit(rows)
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    pq.write_table(pa.Table.from_pylist(rows, table.schema), path)
