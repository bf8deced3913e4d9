"""One patient's row of the summary, without Arrow: `solve --json` prints it."""

from typing import Any

from mubpipe._patient import Failure
from mubpipe._phylogeny import Phylogeny

SUMMARY_COLUMNS = (
    "patient_id", "status", "value", "lower_bound", "method", "samples", "mutations", "groups",
    "width", "seconds", "error", "objective", "threshold", "clones", "distinct_clones",
    "row_width_bound", "linear_bound", "dropped_samples", "dropped_mutations", "missing_cells",
    "unknown_cells", "filled_cells", "optima", "optima_complete", "model", "assumed",
    "error_rate", "overdispersion", "price_bound",
)  # fmt: skip


def summary_row(outcome: Phylogeny | Failure) -> dict[str, Any]:
    """Every column of `summary`, as plain Python values."""
    row: dict[str, Any] = dict.fromkeys(SUMMARY_COLUMNS)
    row["patient_id"] = outcome.patient_id
    if isinstance(outcome, Failure):
        return row | {"status": "failed", "error": outcome.error}
    clones = outcome.clones()
    listed = outcome.optima_complete is not None
    if fit := outcome.frequencies:
        row |= {name: getattr(fit, name) for name in ("assumed", "error_rate", "overdispersion")}
    return row | {
        "model": outcome.model,
        "status": outcome.status,
        "value": int(outcome.value),
        "lower_bound": int(outcome.lower_bound),
        "method": outcome.method,
        "samples": len(outcome.samples),
        "mutations": len(outcome.mutations),
        "groups": len(outcome.parent),
        "width": _whole(outcome.width),
        "seconds": float(outcome.seconds),
        "objective": outcome.objective,
        "threshold": None if outcome.threshold is None else float(outcome.threshold),
        "clones": int(clones.sum()),
        "distinct_clones": int(clones.any(axis=1).sum()),
        "row_width_bound": _whole(outcome.row_width_bound),
        "linear_bound": _whole(outcome.linear_bound),
        "price_bound": outcome.certificate and int(outcome.certificate.bound),
        "dropped_samples": len(outcome.dropped_samples),
        "dropped_mutations": len(outcome.dropped_mutations),
        "missing_cells": int(outcome.missing_cells),
        "unknown_cells": int(outcome.unknown_cells),
        "filled_cells": len(outcome.filled),
        "optima": len(outcome.optima) if listed else None,
        "optima_complete": bool(outcome.optima_complete) if listed else None,
    }


def _whole(number: int | None) -> int | None:
    return None if number is None else int(number)
