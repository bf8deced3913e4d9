"""Checks that a patient's stored rows describe its input and a valid tree of it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Bools, Ints
from mubpipe._patient import Patient
from mubpipe._phylogeny import Phylogeny
from mubpipe._settings import Settings
from mubpipe.verify._calling import drop_reasons, filled_cells, observed_cells
from mubpipe.verify._findings import Fault, NotTheInput, require
from mubpipe.verify._input_copy import same_reasons

_FREQUENCY_ONLY = {
    "tree": ["margin"],
    "mutations": ["flag"],
    "clones": ["proportion"],
    "frequencies": ["patient_id"],
    "samples": ["var_read_prob", "purity"],
}


def check_presence_rows(
    patient: Patient,
    settings: Settings,
    stored: Phylogeny,
    summary: Mapping[str, Any],
    rows: Mapping[str, pa.Table],
) -> Bools:
    """Returns every cell's state, or raises Fault. If not, `stored.supports` are the input's."""
    for table, columns in _FREQUENCY_ONLY.items():
        for column in columns:
            require_null(rows, table, column)
    if settings.objective != "rows":
        require_null(rows, "tree", "price")
    cells = observed_cells(patient, settings)
    states = filled_cells(cells, stored, settings)
    check_placed(patient, stored, drop_reasons(states, cells.unknown, settings))
    supports = _check_groups(stored, states)
    clones = clones_of(supports, stored.parent, "tree")
    if settings.method != "linear":  # A tree that never branches cannot give each group a parent.
        require_maximal(supports, stored.parent, "tree")
    expected = {
        "threshold": None if patient.binary else settings.threshold,
        "value": int((clones if settings.objective == "rows" else clones.any(axis=1)).sum()),
        "unknown_cells": int(cells.unknown.sum()),
        "filled_cells": len(stored.filled),
    } | dict.fromkeys(["assumed", "error_rate", "overdispersion"])
    check_counts(patient, settings, stored, summary, rows, clones, expected)
    return states


def check_placed(patient: Patient, stored: Phylogeny, reasons: Mapping[int, str]) -> None:
    """The mutations at these positions are dropped for these reasons, and the rest have a group."""
    dropped = {patient.mutations[each]: reason for each, reason in reasons.items()}
    same_reasons("mutations", stored.dropped_mutations, dropped | dict(patient.dropped_mutations))
    placed = np.ones(len(stored.mutations), bool)
    placed[list(reasons)] = False
    for position in np.flatnonzero(placed != (stored.group_of >= 0))[:1].tolist():
        fault = "has no group" if placed[position] else "is dropped, and yet has a group"
        raise Fault(f"mutations: {stored.mutations[position]!r} {fault}")
    used = len(np.unique(stored.group_of[placed]))
    require(used == len(stored.parent), "tree: a group has no mutations")


def check_counts(
    patient: Patient,
    settings: Settings,
    stored: Phylogeny,
    summary: Mapping[str, Any],
    rows: Mapping[str, pa.Table],
    clones: Bools,
    expected: Mapping[str, object],
) -> None:
    """The tables hold and count just these clones. `expected` has the model's own summary."""
    _check_clones(stored, clones, rows["clones"])
    members = np.bincount(stored.group_of[stored.group_of >= 0], minlength=len(clones))
    _same_column(rows, "tree", "group_id", "mutations", members)
    _same_column(rows, "tree", "group_id", "samples", stored.supports.sum(axis=1))
    _same_column(rows, "samples", "ordinal", "clones", clones.sum(axis=0))
    _same_column(rows, "mutations", "ordinal", "group_id", stored.group_of)
    common = {
        "objective": settings.objective,
        "status": "optimal" if stored.value == stored.lower_bound else "feasible",
        "error": None,
        "samples": len(patient.samples),
        "mutations": len(patient.mutations),
        "groups": len(clones),
        "clones": int(clones.sum()),
        "distinct_clones": int(clones.any(axis=1).sum()),
        "dropped_samples": len(patient.dropped_samples),
        "dropped_mutations": len(stored.dropped_mutations),
    }
    if stored.missing_cells != patient.missing_cells:
        due = patient.missing_cells
        raise NotTheInput(f"summary: missing_cells is {stored.missing_cells}, not {due}")
    for column, value in {**expected, **common}.items():
        require(summary[column] == value, f"summary: {column} is {summary[column]}, not {value}")
    require(0 <= stored.lower_bound <= stored.value, "summary: lower_bound is not within the value")
    require(stored.seconds >= 0, "summary: seconds is not a length of time")


def require_null(rows: Mapping[str, pa.Table], table: str, column: str) -> None:
    empty = rows[table][column].null_count == len(rows[table])
    require(empty, f"{table}: {column} has a value, which this model and config do not give")


def clones_of(supports: Bools, parent: Ints, table: str) -> Bools:
    """The uncovered pairs, once `parent` is seen to be a branching of these groups."""
    child = np.flatnonzero(parent >= 0)
    for group in child[(supports[child] & ~supports[parent[child]]).any(axis=1)][:1]:
        raise Fault(f"{table}: group {group} is in a sample that its parent is not in")
    covered = np.zeros_like(supports)
    np.logical_or.at(covered, parent[child], supports[child])
    return supports & ~covered


def require_maximal(supports: Bools, parent: Ints, table: str) -> None:
    for group in np.flatnonzero(parent < 0):
        contained = supports[:, supports[group]].all(axis=1).sum() > 1
        require(not contained, f"{table}: group {group} has no parent, though a group contains it")


def _same_column(rows: Mapping[str, pa.Table], table: str, key: str, name: str, due: Ints) -> None:
    """Compare with `due[key]`. There -1 stands for null, and so does a row with no key."""
    keys, stored = (rows[table][each].fill_null(-1).to_numpy() for each in (key, name))
    require((stored == np.append(due, -1)[keys]).all(), f"{table}: a value of {name} is wrong")


def _check_groups(stored: Phylogeny, states: Bools) -> Bools:
    """Mutations must share a group just when they are in the same samples. Returns those."""
    placed = stored.group_of >= 0
    group, columns = stored.group_of[placed], states.T[placed]
    supports = np.zeros((len(stored.parent), len(stored.samples)), bool)
    supports[group] = columns
    for each in group[(supports[group] != columns).any(axis=1)][:1]:
        raise Fault(f"mutations: those of group {each} are not all in the same samples")
    different = len({row.tobytes() for row in supports}) == len(supports)
    require(different, "tree: two groups are in the same samples")
    return supports


def _check_clones(stored: Phylogeny, clones: Bools, table: pa.Table) -> None:
    due = Counter((stored.samples[sample], group) for group, sample in np.argwhere(clones).tolist())
    found = Counter(zip(table["sample_id"].to_pylist(), table["group_id"].to_pylist(), strict=True))
    for fault, pairs in (("is missing", due - found), ("is a row too many", found - due)):
        for sample, group in pairs:
            raise Fault(f"clones: the clone of group {group} in {sample!r} {fault}")
