"""Phylogenies as Arrow tables. A whole batch is converted at once, since most patients are tiny."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._patient import Failure
from mubpipe._phylogeny import Phylogeny
from mubpipe.results.tables._schemas import SCHEMAS
from mubpipe.results.tables._summary import summary_row

#: Some rows of one patient, by column. Whole numbers are arrays in which -1 is null. Any other
#: column is a sequence. One that is null throughout may be None, or left out.
Rows = dict[str, Any]
_CELL_TYPES = {pa.float64(): np.float64, pa.float32(): np.float32, pa.int32(): np.int32}


def to_tables(outcomes: Sequence[Phylogeny | Failure]) -> dict[str, pa.Table]:
    """Every table but `prefixes`, with the patients in the order given."""
    solved = [outcome for outcome in outcomes if isinstance(outcome, Phylogeny)]
    summary = [summary_row(outcome) for outcome in outcomes]
    tables = {"summary": pa.Table.from_pylist(summary, SCHEMAS["summary"])}
    for name, rows_of in _ROWS.items():
        parts = [(each.patient_id, rows) for each in solved for rows in rows_of(each)]
        tables[name] = _table(SCHEMAS[name], parts)
    return tables


def _tree(phylogeny: Phylogeny) -> Iterator[Rows]:
    groups = len(phylogeny.parent)
    yield {
        "group_id": np.arange(groups),
        "parent_id": phylogeny.parent,
        "mutations": np.bincount(phylogeny.group_of + 1, minlength=groups + 1)[1:],
        "samples": phylogeny.supports.sum(axis=1),
        "support": phylogeny.edge_support,
        "margin": phylogeny.frequencies and phylogeny.frequencies.margin,
        "price": phylogeny.certificate and phylogeny.certificate.prices.tolist(),
    }


def _mutations(phylogeny: Phylogeny) -> Iterator[Rows]:
    columns = {
        "group_id": phylogeny.group_of,
        "gene": phylogeny.genes,
        "effect": phylogeny.effects,
        "flag": phylogeny.frequencies and phylogeny.frequencies.flags,
    }
    return _with_dropped("mutation_id", phylogeny.mutations, phylogeny.dropped_mutations, columns)


def _clones(phylogeny: Phylogeny) -> Iterator[Rows]:
    sample, group = np.nonzero(phylogeny.clones().T)
    fit = phylogeny.frequencies
    yield {
        "sample_id": [phylogeny.samples[each] for each in sample.tolist()],
        "group_id": group,
        "proportion": fit and fit.proportion[group, sample].tolist(),
    }


def _frequencies(phylogeny: Phylogeny) -> Iterator[Rows]:
    if fit := phylogeny.frequencies:
        groups, samples = fit.ccf.shape
        yield {
            "group_id": np.repeat(np.arange(groups), samples),
            "sample_id": list(phylogeny.samples) * groups,
            "ccf": fit.ccf.ravel().tolist(),
            "ccf_error": fit.ccf_error.ravel().tolist(),
        }


def _samples(phylogeny: Phylogeny) -> Iterator[Rows]:
    columns: Rows = {"clones": phylogeny.clones().sum(axis=0), "vaf": phylogeny.vaf}
    columns |= {"depth": phylogeny.depth, "site": phylogeny.sites, "time": phylogeny.times}
    if fit := phylogeny.frequencies:
        columns |= {"purity": fit.purity.tolist(), "var_read_prob": fit.var_read_prob}
    return _with_dropped("sample_id", phylogeny.samples, phylogeny.dropped_samples, columns)


def _filled(phylogeny: Phylogeny) -> Iterator[Rows]:
    if phylogeny.filled:
        samples, mutations, present = zip(*phylogeny.filled, strict=True)
        yield {
            "sample_id": [phylogeny.samples[each] for each in samples],
            "mutation_id": [phylogeny.mutations[each] for each in mutations],
            "present": list(map(bool, present)),
        }


def _optima(phylogeny: Phylogeny) -> Iterator[Rows]:
    if len(phylogeny.optima):
        trees, groups = len(phylogeny.optima), len(phylogeny.parent)
        yield {
            "rank": np.repeat(np.arange(1, trees + 1), groups),
            "group_id": np.tile(np.arange(groups), trees),
            "parent_id": np.concatenate(phylogeny.optima),
            "complete": [bool(phylogeny.optima_complete)] * (trees * groups),
        }


_ROWS = {
    "tree": _tree,
    "mutations": _mutations,
    "clones": _clones,
    "frequencies": _frequencies,
    "samples": _samples,
    "filled": _filled,
    "optima": _optima,
}


def _with_dropped(
    key: str, ids: Sequence[str], dropped: Mapping[str, str], columns: Rows
) -> Iterator[Rows]:
    """The rows of `ids`, then those of what the reader dropped, which have only a reason."""
    reasons = list(map(dropped.get, ids)) if dropped else None
    yield {key: ids, "dropped": reasons, "ordinal": np.arange(len(ids))} | columns
    if dropped and (unread := sorted(dropped.keys() - set(ids))):
        yield {key: unread, "dropped": [dropped[each] for each in unread]}


def _table(schema: pa.Schema, parts: list[tuple[str, Rows]]) -> pa.Table:
    if not parts:
        return schema.empty_table()
    lengths = [len(rows[schema.names[1]]) for _, rows in parts]
    patients = pa.array([patient_id for patient_id, _ in parts], pa.string())
    columns = [patients.take(np.repeat(np.arange(len(parts)), lengths))]
    for field in list(schema)[1:]:
        columns.append(_column(field.type, [rows.get(field.name) for _, rows in parts], lengths))
    return pa.Table.from_arrays(columns, schema=schema)


def _column(kind: pa.DataType, pieces: list[Any], lengths: list[int]) -> pa.Array:
    if all(piece is None for piece in pieces):
        return pa.nulls(sum(lengths), kind)
    if pa.types.is_integer(kind):
        arrays = [np.full(n, -1) if a is None else a for a, n in zip(pieces, lengths, strict=True)]
        numbers = np.concatenate(arrays).astype(np.int64, copy=False)
        return pa.array(numbers, kind, mask=numbers < 0)
    if pa.types.is_list(kind):
        widths = np.repeat([-1 if each is None else each.shape[1] for each in pieces], lengths)
        offsets = np.concatenate([[0], np.cumsum(np.maximum(widths, 0))])
        cells = [each.ravel() for each in pieces if each is not None]
        values = np.concatenate(cells, dtype=_CELL_TYPES[kind.value_type])
        return pa.ListArray.from_arrays(offsets, values, kind, mask=pa.array(widths < 0))
    padded = ([None] * n if a is None else a for a, n in zip(pieces, lengths, strict=True))
    return pa.array(list(chain.from_iterable(padded)), kind)
