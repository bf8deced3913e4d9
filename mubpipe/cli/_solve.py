"""The commands for one patient: `solve`, `bounds` and `mipup`."""

import json
import sys
from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from mubpipe._errors import InputError
from mubpipe._settings import Settings
from mubpipe._wording import counted
from mubpipe.cli._flags import (
    call_options,
    cluster_options,
    flag,
    given,
    patient_options,
    read_options,
    settings_options,
)
from mubpipe.readers import ReadOptions

if TYPE_CHECKING:
    from mubpipe._phylogeny import Phylogeny


@click.command()
@patient_options
@click.option("--out", metavar="DIR", help="Also store the result tables in this folder.")
@settings_options
@cluster_options
@read_options
def solve(
    files: tuple[str, ...],
    patient: str | None,
    as_json: bool,
    out: str | None,
    workers: int | None,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Solve one patient and print the tree.

    No cluster is used unless --workers or --scheduler asks for one.
    """
    from mubpipe.analysis import analyse, compile_once
    from mubpipe.readers import read_patient

    chosen, reading = given(options, Settings), given(options, ReadOptions)
    settings = Settings(**chosen)
    measured = read_patient(files, ReadOptions(**reading), patient)
    if out is None and workers is None and scheduler is None:
        compile_once()
        _print(analyse(measured, settings), as_json)
        return

    from mubpipe.cli._terminal import showing_progress
    from mubpipe.pipeline import cluster_from_flags, load_config, solve_single

    cluster = cluster_from_flags(workers, scheduler)
    config = None
    if out is not None:
        flags = chosen | reading | {"patients": [measured.patient_id]}
        config = load_config(input=files, out=out, cluster=cluster, **flags)
    with showing_progress() as show:
        phylogeny = solve_single(measured, settings, cluster=cluster, config=config, progress=show)
    _print(phylogeny, as_json)


def _print(phylogeny: "Phylogeny", as_json: bool) -> None:
    from mubpipe.results import printable, summary_row, tree_text

    if as_json:
        click.echo(json.dumps(summary_row(phylogeny)))
        return

    tree, encoding = phylogeny, sys.stdout.encoding or "utf-8"
    fit, distinct = tree.frequencies, int(tree.clones().any(axis=1).sum())
    sizes = [
        counted(len(tree.samples), "sample"),
        counted(len(tree.mutations), "mutation"),
        counted(len(tree.parent), "cluster" if fit else "group"),
    ]
    if fit:
        clones, method = counted(distinct, "clone"), "frequency model"
        bound = f"no tree costs less than {tree.lower_bound / 1000:,.3f}"
        least = "proved least for these clusters" if tree.status == "optimal" else bound
        proof = f"cost {tree.value / 1000:,.3f}, {least}"
    else:
        clones = counted(tree.value, "distinct clone" if tree.objective == "distinct" else "clone")
        method, bound = f"method {tree.method}", f"at least {tree.lower_bound:,} needed"
        proof = "proved fewest" if tree.status == "optimal" else bound
    lines = [
        f"{printable(tree.patient_id)}: {clones}, {tree.status} ({proof})",
        f"{', '.join(sizes)}; {method}, {tree.seconds:.3f} s",
    ]
    flags = Counter(filter(None, fit.flags if fit else ()))
    caveats = [
        (len(tree.dropped_samples), "sample", "dropped"),
        (len(tree.dropped_mutations), "mutation", "dropped"),
        *((number, "mutation", f"flagged as a {flag}") for flag, number in sorted(flags.items())),
        (tree.unknown_cells, "cell", "unknown"),
        (tree.missing_cells, "cell", f"with no row, taken as {'likely ' if fit else ''}absent"),
    ]
    notes = [f"{counted(number, noun)} {fate}" for number, noun, fate in caveats if number]
    if notes:
        lines.append("; ".join(notes))
    if fit and fit.assumed:
        lines.append(f"Assumed: {printable(fit.assumed)}")
    if tree.optima_complete is not None:
        rest = "there are no others" if tree.optima_complete else "there may be others"
        lines.append(f"{counted(len(tree.optima), 'optimal tree')} listed; {rest}")
    heading = "\n".join(lines).encode(encoding, "backslashreplace").decode(encoding)
    click.echo(f"{heading}\n\n{tree_text(tree, encoding)}")


_LABELS = {
    "width": "width",
    "antichain_bound": "antichain bound (lower)",
    "row_width_bound": "row-width bound (lower)",
    "linear_bound": "linear bound (upper)",
}


@click.command()
@patient_options
@call_options
@read_options
def bounds(files: tuple[str, ...], patient: str | None, as_json: bool, **options: Any) -> None:
    """Bound one patient's number of clones, without search.

    The bounds belong to the presence model, so VAFs and read counts need a --threshold.
    """
    from mubpipe.analysis import call_cells, compile_once
    from mubpipe.cli._terminal import table
    from mubpipe.readers import read_patient
    from mubpipe.solver import compute_bounds, containment_digraph

    settings = Settings(**given(options, Settings))
    measured = read_patient(files, ReadOptions(**given(options, ReadOptions)), patient)
    if settings.model == "frequency" or not (measured.binary or settings.threshold):
        raise InputError(
            "the bounds belong to the presence model, which needs presence calls or a threshold: "
            "the least VAF at which a mutation is present, such as --threshold 0.05"
        )
    matrix = call_cells(measured, settings).matrix
    compile_once()
    found = compute_bounds(containment_digraph(matrix))
    values = {name: int(getattr(found, name)) for name in _LABELS}
    if as_json:
        click.echo(json.dumps(values))
    else:
        click.echo(table([(label, values[name]) for name, label in _LABELS.items()]), nl=False)


@click.command()
@click.argument("file")
@click.argument("algorithm", type=click.Choice(["ip", "ipd"]), metavar="ip|ipd")
@click.argument("words", nargs=-1, metavar="[VAF1 t] [k|m]")
@flag("min-support", "Drop groups of fewer than K mutations.", type=int, metavar="K")
@flag("time-limit", "Then write the best tree so far.", type=float, metavar="SECONDS")
def mipup(file: str, algorithm: str, words: tuple[str, ...], **options: Any) -> None:
    """Take MIPUP's arguments and write its FILE_RS folder.

    Like MIPUP, this always uses the presence model.

    \b
    ip      the fewest clones, or rows of the split
    ipd     the fewest distinct clones
    VAF1 t  FILE is a table of VAFs, in which present means VAF >= t;
            without this it is a binary matrix
    k, m    write up to k optimal trees, or all (at most 1,000)
    """
    from mubpipe.analysis import analyse, compile_once
    from mubpipe.readers import read_patient
    from mubpipe.results import write_mipup

    threshold, optima = _parse(words)
    options["objective"] = "rows" if algorithm == "ip" else "distinct"
    settings = Settings(**given(options, Settings), threshold=threshold, optima=optima)
    if threshold is not None:
        patient = read_patient([file], ReadOptions(format="lichee"), keep_order=True)
    else:
        try:
            reading = ReadOptions(format="mipup", normal=("none",))
            patient = read_patient([file], reading, keep_order=True)
        except InputError as error:
            raise InputError(
                f"{error} (a table of VAFs needs `VAF1 t` after {algorithm})"
            ) from None
    compile_once()
    phylogeny = analyse(patient, settings)
    folder = write_mipup(phylogeny, file, numbered=optima is not None)

    noun = "rows" if algorithm == "ip" else "distinct rows"
    click.echo(f"{phylogeny.value} {noun}, {phylogeny.status}: {folder}")
    if phylogeny.status != "optimal":
        gap = f"the optimum is between {phylogeny.lower_bound} and {phylogeny.value}"
        click.echo(f"Warning: time ran out; {gap}.", err=True)
    elif optima is not None:
        rest = "There are no others" if phylogeny.optima_complete else "There may be more"
        click.echo(f"Optimal trees written: {len(phylogeny.optima)}. {rest}.")


def _parse(words: tuple[str, ...]) -> tuple[float | None, Any]:
    """The threshold, and the `optima` setting. To MIPUP, asking for one tree is not asking."""
    threshold = None
    if words[:1] == ("VAF1",):
        try:
            threshold, words = float(words[1]), words[2:]
        except (IndexError, ValueError):
            raise click.UsageError("VAF1 needs a threshold after it, such as 0.05") from None
    match words:
        case () | ("1",):
            return threshold, None
        case ("m",):
            return threshold, "all"
        case (number,) if number.isdecimal() and int(number) > 0:
            return threshold, int(number)
    raise click.UsageError(
        f"after ip or ipd come [VAF1 t] and then a number of trees or m, not {' '.join(words)!r}"
    )
