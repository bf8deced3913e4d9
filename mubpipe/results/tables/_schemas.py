"""The columns of the result tables. docs/results.md says what each one means.

Stored results stay readable for ever: never rename, retype or remove a column. A new column
needs a new FORMAT_VERSION, and a value that the store can give it in the older formats.
"""

import pyarrow as pa

FORMAT_VERSION = 1

_TEXT, _WHOLE, _REAL, _FLAG = pa.string(), pa.int64(), pa.float64(), pa.bool_()


def _per_patient(**columns: pa.DataType) -> pa.Schema:
    return pa.schema({"patient_id": _TEXT, **columns})


SCHEMAS: dict[str, pa.Schema] = {
    "summary": _per_patient(
        status=_TEXT,
        value=_WHOLE,
        lower_bound=_WHOLE,
        method=_TEXT,
        samples=_WHOLE,
        mutations=_WHOLE,
        groups=_WHOLE,
        width=_WHOLE,
        seconds=_REAL,
        error=_TEXT,
        objective=_TEXT,
        threshold=_REAL,
        clones=_WHOLE,
        distinct_clones=_WHOLE,
        row_width_bound=_WHOLE,
        linear_bound=_WHOLE,
        dropped_samples=_WHOLE,
        dropped_mutations=_WHOLE,
        missing_cells=_WHOLE,
        unknown_cells=_WHOLE,
        filled_cells=_WHOLE,
        optima=_WHOLE,
        optima_complete=_FLAG,
    ),
    "tree": _per_patient(
        group_id=_WHOLE, parent_id=_WHOLE, mutations=_WHOLE, samples=_WHOLE, support=_TEXT
    ),
    "mutations": _per_patient(
        mutation_id=_TEXT, group_id=_WHOLE, dropped=_TEXT, gene=_TEXT, ordinal=_WHOLE
    ),
    "clones": _per_patient(sample_id=_TEXT, group_id=_WHOLE),
    "samples": _per_patient(
        sample_id=_TEXT, clones=_WHOLE, dropped=_TEXT, ordinal=_WHOLE, vaf=pa.list_(_REAL)
    ),
    "filled": _per_patient(sample_id=_TEXT, mutation_id=_TEXT, present=_FLAG),
    "optima": _per_patient(rank=_WHOLE, group_id=_WHOLE, parent_id=_WHOLE, complete=_FLAG),
    "prefixes": _per_patient(
        prefix=_TEXT, worker=_TEXT, nodes=_WHOLE, seconds=_REAL, best_value=_WHOLE, bound=_WHOLE
    ),
}

#: The tables that together hold a Phylogeny. `prefixes` is a log of the search.
PHYLOGENY_TABLES = ("summary", "tree", "mutations", "clones", "samples", "filled", "optima")
