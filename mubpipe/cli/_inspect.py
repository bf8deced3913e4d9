"""`mubpipe inspect`: what the readers make of an input, before anything is solved."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from mubpipe._wording import abridged, counted
from mubpipe.cli._flags import given, read_options
from mubpipe.readers import ReadOptions

if TYPE_CHECKING:
    from mubpipe._patient import Patient
    from mubpipe.readers import Inspection

_MAX_REASONS = 12


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@read_options
def inspect(inputs: tuple[str, ...], **options: Any) -> None:
    """Show what is read from the input, and solve nothing.

    For each patient: the format, the samples with their roles, depths and numbers of mutations,
    and what was left out and why.
    """
    from mubpipe._patient import Failure
    from mubpipe.readers import inspect_cohort
    from mubpipe.results import printable

    read = failed = 0
    for found in inspect_cohort(inputs, ReadOptions(**given(options, ReadOptions))):
        outcome = found.outcome
        files = "; ".join(f"{abridged(paths)} ({name})" for name, paths in found.files.items())
        if isinstance(outcome, Failure):
            failed += 1
            click.echo(f"Error: patient {outcome.patient_id!r}: {outcome.error}", err=True)
            continue
        read += 1
        lines = [f"Patient {outcome.patient_id}", f"Read from {files}", *_summary(outcome)]
        click.echo("\n".join(map(printable, lines)))
        click.echo(_samples(outcome, found), nl=False)
        click.echo("".join(f"{printable(line)}\n" for line in _left_out(outcome, found)))
    click.echo(f"{counted(read, 'patient')} read" + f", {failed:,} failed" * bool(failed) + ".")
    if failed:
        raise SystemExit(1 if read else 2)


def _summary(patient: "Patient") -> Iterator[str]:
    import numpy as np

    kind = (
        "presence calls" if patient.binary else "VAFs" if patient.depth is None else "read counts"
    )
    sizes = (
        counted(len(patient.samples), "tumour sample"),
        counted(len(patient.mutations), "mutation"),
    )
    yield f"{sizes[0]} and {sizes[1]}" + f", with {kind}" * bool(patient.mutations)
    optional = {
        "copy number": patient.major_cn,
        "var_read_prob": patient.var_read_prob,
        "your clusters": patient.clusters,
        "genes": patient.genes,
        "effects": patient.effects,
    }
    if also := [name for name, values in optional.items() if values is not None]:
        yield f"Also given: {', '.join(also)}"
    if unknown := int(np.count_nonzero(np.isnan(patient.values))):
        yield f"Unknown: {counted(unknown, 'cell')}"
    if patient.missing_cells:
        yield f"No row, and so absent: {counted(patient.missing_cells, 'cell')}"
    if patient.frequency_fault:
        yield f"The frequency model will fail: {patient.frequency_fault}"


def _samples(patient: "Patient", found: "Inspection") -> str:
    import numpy as np

    from mubpipe.cli._terminal import table

    def median(values: Any, form: str) -> str | None:
        return format(np.median(values), form) if len(values) else None

    seen = patient.values > 0
    columns: dict[str, Any] = {"mutations": seen.sum(axis=1).tolist()}
    if not patient.binary:
        columns["median VAF"] = [median(row[row > 0], ".3f") for row in patient.values]
    if patient.depth is not None:
        columns["median depth"] = [median(row[row > 0], ",.0f") for row in patient.depth]
    if patient.purity is not None:
        columns["purity"] = [None if np.isnan(each) else f"{each:g}" for each in patient.purity]
    texts = {"site": patient.sites, "time": patient.times}
    columns |= {name: values for name, values in texts.items() if values is not None}
    rows = [
        (name, "tumour", *rest)
        for name, *rest in zip(patient.samples, *columns.values(), strict=True)
    ]
    for name in patient.dropped_samples:
        role = "normal" if name in found.normals else "left out"
        rows.append((name, role, *[None] * len(columns)))
    return table(rows, ["sample", "role", *columns], left=2)


def _left_out(patient: "Patient", found: "Inspection") -> Iterator[str]:
    for name, reason in patient.dropped_samples.items():
        why = f"{reason}, because {found.normals[name]}" if name in found.normals else reason
        yield f"Left out sample {name}: {why}"
    reasons = Counter(patient.dropped_mutations.values()).most_common()
    for reason, count in reasons[:_MAX_REASONS]:
        yield f"Left out {counted(count, 'mutation')}: {reason}"
    if rest := sum(count for _, count in reasons[_MAX_REASONS:]):
        yield f"Left out {counted(rest, 'mutation')} for other reasons"
