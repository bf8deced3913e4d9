"""The columns of the result tables. docs/results.md says what each one means.

Stored results stay readable for ever: never rename, retype or remove a column. A new column
needs a new FORMAT_VERSION, and an entry in ADDED.
"""

import pyarrow as pa

FORMAT_VERSION = 2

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
        model=_TEXT,
        assumed=_TEXT,
        error_rate=_REAL,
        overdispersion=_REAL,
        price_bound=_WHOLE,
    ),
    "tree": _per_patient(
        group_id=_WHOLE,
        parent_id=_WHOLE,
        mutations=_WHOLE,
        samples=_WHOLE,
        support=_TEXT,
        margin=_WHOLE,
        price=_REAL,
    ),
    "mutations": _per_patient(
        mutation_id=_TEXT,
        group_id=_WHOLE,
        dropped=_TEXT,
        gene=_TEXT,
        ordinal=_WHOLE,
        flag=_TEXT,
        effect=_TEXT,
    ),
    "clones": _per_patient(sample_id=_TEXT, group_id=_WHOLE, proportion=_REAL),
    "frequencies": _per_patient(group_id=_WHOLE, sample_id=_TEXT, ccf=_REAL, ccf_error=_REAL),
    "samples": _per_patient(
        sample_id=_TEXT,
        clones=_WHOLE,
        dropped=_TEXT,
        ordinal=_WHOLE,
        vaf=pa.list_(_REAL),
        depth=pa.list_(pa.int32()),
        var_read_prob=pa.list_(pa.float32()),
        purity=_REAL,
        site=_TEXT,
        time=_TEXT,
    ),
    "filled": _per_patient(sample_id=_TEXT, mutation_id=_TEXT, present=_FLAG),
    "optima": _per_patient(rank=_WHOLE, group_id=_WHOLE, parent_id=_WHOLE, complete=_FLAG),
    "prefixes": _per_patient(
        prefix=_TEXT, worker=_TEXT, nodes=_WHOLE, seconds=_REAL, best_value=_WHOLE, bound=_WHOLE
    ),
}

#: The tables that together hold a Phylogeny. `prefixes` is a log of the search.
PHYLOGENY_TABLES = tuple(name for name in SCHEMAS if name != "prefixes")

#: What each format added: for each table, its new columns with their values in older results.
#: A table that gained `patient_id` is new, and empty in older results.
ADDED: dict[int, dict[str, dict[str, str | None]]] = {
    2: {
        "summary": {"model": "presence"}
        | dict.fromkeys(["assumed", "error_rate", "overdispersion", "price_bound"]),
        "tree": dict.fromkeys(["margin", "price"]),
        "mutations": dict.fromkeys(["flag", "effect"]),
        "clones": {"proportion": None},
        "frequencies": dict.fromkeys(SCHEMAS["frequencies"].names),
        "samples": dict.fromkeys(["depth", "var_read_prob", "purity", "site", "time"]),
    }
}


def added_since(version: int, table: str) -> dict[str, str | None]:
    """The columns that a table of this format lacks, each with the value that it is read with."""
    later = (tables.get(table, {}) for each, tables in ADDED.items() if each > version)
    return {name: value for columns in later for name, value in columns.items()}
