"""`mubpipe mipup`."""

from typing import Any

import click

from mubpipe._errors import InputError
from mubpipe._settings import Settings
from mubpipe.cli._flags import flag, given
from mubpipe.readers import ReadOptions


@click.command()
@click.argument("file")
@click.argument("algorithm", type=click.Choice(["ip", "ipd"]), metavar="ip|ipd")
@click.argument("words", nargs=-1, metavar="[VAF1 t] [k|m]")
@flag("min-support", "Drop groups of fewer than K mutations.", type=int, metavar="K")
@flag("time-limit", "Then write the best tree so far.", type=float, metavar="SECONDS")
def mipup(file: str, algorithm: str, words: tuple[str, ...], **options: Any) -> None:
    """Take MIPUP's arguments and write its FILE_RS folder.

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
