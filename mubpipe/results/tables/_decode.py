"""One patient's stored rows as a Phylogeny: the inverse of `_encode`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Bools, Floats, Ints
from mubpipe._branching import subtree_totals
from mubpipe._phylogeny import Certificate, FilledCell, Frequencies, Phylogeny

_REQUIRED = ("value", "lower_bound", "objective", "method", "seconds")
_OPTIONAL = ("threshold", "width", "row_width_bound", "linear_bound", "optima_complete")
_COUNTS = ("unknown_cells", "missing_cells")
_BAD_PARENT = "a parent_id is not the id of a larger group"


class MalformedRows(ValueError):
    """A patient's rows do not describe a tree. The message names the table and the fault."""


def decode(summary: Mapping[str, Any], rows: Mapping[str, pa.Table]) -> Phylogeny:
    """Only the shape is checked here. Whether the tree fits the input is for `verify` to say."""
    for name in _REQUIRED + _COUNTS:
        _require(summary[name] is not None, f"summary: {name} is null")
    samples, dropped_samples = _kept_and_dropped(rows["samples"], "samples", "sample_id")
    mutations, dropped_mutations = _kept_and_dropped(rows["mutations"], "mutations", "mutation_id")
    sample_ids, mutation_ids = _texts(samples["sample_id"]), _texts(mutations["mutation_id"])
    tree = _in_order(rows["tree"], "tree", "group_id")
    parent = _numbers(tree, "tree", "parent_id")
    _require((parent < np.arange(len(parent))).all(), f"tree: {_BAD_PARENT}")
    group_of = _numbers(mutations, "mutations", "group_id")
    _require((group_of < len(parent)).all(), "mutations: a group_id is not in the tree")
    supports = _supports(rows["clones"], sample_ids, parent)
    _require(summary["model"] in ("presence", "frequency"), "summary: the model is not known")
    frequencies = None
    if summary["model"] == "frequency":
        ordered = {**rows, "tree": tree, "samples": samples, "mutations": mutations}
        frequencies = _frequencies(summary, ordered, sample_ids)
    return Phylogeny(
        patient_id=summary["patient_id"],
        samples=sample_ids,
        mutations=mutation_ids,
        genes=_optional(mutations["gene"]),
        effects=_optional(mutations["effect"]),
        sites=_optional(samples["site"]),
        times=_optional(samples["time"]),
        vaf=_matrix(samples, "vaf", len(mutation_ids), np.float64),
        depth=_matrix(samples, "depth", len(mutation_ids), np.int64),
        frequencies=frequencies,
        group_of=group_of,
        supports=supports,
        parent=parent,
        certificate=_certificate(tree["price"], summary["price_bound"]),
        filled=_filled(rows["filled"], sample_ids, mutation_ids),
        dropped_samples=dropped_samples,
        dropped_mutations=dropped_mutations,
        edge_support=_optional(tree["support"]),
        optima=_optima(rows["optima"], len(parent), summary["optima"] or 0),
        **{name: summary[name] for name in _REQUIRED + _OPTIONAL + _COUNTS},
    )


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise MalformedRows(fault)


def _texts(column: pa.ChunkedArray) -> list[str]:
    texts: list[str] = column.to_numpy().tolist()
    return texts


def _numbers(table: pa.Table, name: str, column: str) -> Ints:
    """A column of whole numbers, with -1 for null."""
    numbers = table[column].to_numpy()
    _require(not (numbers < 0).any(), f"{name}: a {column} is negative")
    return np.array(np.where(numbers >= 0, numbers, -1), np.int64)


def _in_order(table: pa.Table, name: str, column: str) -> pa.Table:
    """The rows in the order of a column that must count from 0."""
    numbers, expected = _numbers(table, name, column), np.arange(len(table))
    if (numbers == expected).all():
        return table
    order = np.argsort(numbers)
    _require((numbers[order] == expected).all(), f"{name}: a {column} is missing or repeated")
    return table.take(order)


def _kept_and_dropped(table: pa.Table, name: str, key: str) -> tuple[pa.Table, dict[str, str]]:
    """The rows that reached the analysis, in order, and the reasons for all that was dropped."""
    distinct = not table[key].null_count and len(table[key].unique()) == len(table)
    _require(distinct, f"{name}: a {key} is null or repeated")
    reasons = {}
    if table["dropped"].null_count < len(table):
        dropped = table.select([key, "dropped"]).drop_null()
        reasons = dict(zip(_texts(dropped[0]), _texts(dropped[1]), strict=True))
    if table["ordinal"].null_count:
        unread = table.filter(table["ordinal"].is_null())
        _require(not unread["dropped"].null_count, f"{name}: a row has no ordinal and no reason")
        table = table.filter(table["ordinal"].is_valid())
    return _in_order(table, name, "ordinal"), reasons


def _positions(column: pa.ChunkedArray, ids: Sequence[str], name: str) -> list[int]:
    position = {each: number for number, each in enumerate(ids)}
    try:
        return [position[each] for each in _texts(column)]
    except KeyError as error:
        raise MalformedRows(f"{name}: {error} is not among the samples and mutations") from None


def _supports(clones: pa.Table, samples: Sequence[str], parent: Ints) -> Bools:
    """A group is in a sample if it, or a group below it, has a clone there."""
    group = _numbers(clones, "clones", "group_id")
    _require(((group >= 0) & (group < len(parent))).all(), "clones: a group_id is not in the tree")
    supports = np.zeros((len(parent), len(samples)), bool)
    supports[group, _positions(clones["sample_id"], samples, "clones")] = True
    return subtree_totals(supports, parent)


def _optional(column: pa.ChunkedArray) -> Any:
    return None if column.null_count == len(column) else column.to_pylist()


def _matrix(samples: pa.Table, name: str, mutations: int, dtype: type) -> Any:
    """A column of lists as samples x mutations, or None if it is null throughout."""
    if samples[name].null_count == len(samples):
        return None
    lists = samples[name].combine_chunks()
    whole = not lists.null_count and (np.diff(lists.offsets.to_numpy()) == mutations).all()
    _require(whole, f"samples: a {name} list does not have one entry for each mutation")
    # A copy, so that one patient does not keep a whole row group in memory.
    values: Any = np.array(lists.flatten().to_numpy(zero_copy_only=False), dtype)
    return values.reshape(len(lists), mutations)


def _certificate(prices: pa.ChunkedArray, bound: int | None) -> Certificate | None:
    due = len(prices) if bound is None else 0
    _require(prices.null_count == due, "tree: price must be null just where price_bound is")
    return None if bound is None else Certificate(np.array(prices.to_numpy()), bound)


def _frequencies(
    summary: Mapping[str, Any], rows: Mapping[str, pa.Table], samples: Sequence[str]
) -> Frequencies:
    tree, mutations = rows["tree"], len(rows["mutations"])

    def spread(name: str, column: str, default: float) -> Floats:
        """A column of a table with a row for each group and sample, as a matrix."""
        table = rows[name]
        matrix: Floats = np.zeros((len(tree), len(samples))) + default
        group = _numbers(table, name, "group_id")
        _require(
            ((group >= 0) & (group < len(tree))).all(), f"{name}: a group_id is not in the tree"
        )
        sample = _positions(table["sample_id"], samples, name)
        matrix[group, sample] = table[column].to_numpy()
        _require(np.isfinite(matrix).all(), f"{name}: a {column} is missing")
        return matrix

    expected = _matrix(rows["samples"], "var_read_prob", mutations, np.float64)
    _require(expected is not None or not samples, "samples: var_read_prob is null")
    return Frequencies(
        ccf=spread("frequencies", "ccf", np.nan),
        ccf_error=spread("frequencies", "ccf_error", np.nan),
        proportion=spread("clones", "proportion", 0.0),
        var_read_prob=expected,
        purity=rows["samples"]["purity"].to_numpy(),
        flags=rows["mutations"]["flag"].to_pylist(),
        margin=_numbers(tree, "tree", "margin") if _optional(tree["support"]) else None,
        **{name: summary[name] for name in ("assumed", "error_rate", "overdispersion")},
    )


def _filled(table: pa.Table, samples: Sequence[str], mutations: Sequence[str]) -> list[FilledCell]:
    if not len(table):
        return []
    _require(not table["present"].null_count, "filled: present is null")
    sample = _positions(table["sample_id"], samples, "filled")
    mutation = _positions(table["mutation_id"], mutations, "filled")
    return list(map(FilledCell, sample, mutation, table["present"].to_pylist()))


def _optima(table: pa.Table, groups: int, trees: int) -> list[Ints]:
    fault = "optima: the rows are not one for each group and each rank that the summary counts"
    _require(len(table) == trees * groups and 0 <= trees <= max(len(table), 1), fault)
    if not len(table):
        return [np.empty(0, np.int64)] * trees
    rank, group = _numbers(table, "optima", "rank"), _numbers(table, "optima", "group_id")
    order = np.lexsort((group, rank))
    expected_rank, expected_group = np.divmod(np.arange(len(table)), groups)
    _require(((rank[order] == expected_rank + 1) & (group[order] == expected_group)).all(), fault)
    parents = _numbers(table, "optima", "parent_id")[order]
    _require((parents < expected_group).all(), f"optima: {_BAD_PARENT}")
    return list(parents.reshape(trees, groups))
