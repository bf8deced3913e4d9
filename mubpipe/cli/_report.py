"""`mubpipe report`."""

import click


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--genes", metavar="FILE", help="Name the genes in this list or table on the trees.")
@click.option(
    "--non-silent", is_flag=True, help="Count and name only the mutations that change a protein."
)
@click.option(
    "--patient",
    "patients",
    metavar="ID",
    multiple=True,
    help="Write this patient's page, whatever --max-pages is. Repeatable.",
)
@click.option(
    "--max-pages",
    metavar="N",
    type=click.IntRange(min=0),
    default=200,
    show_default=True,
    help="Write at most N other patient pages, unproved patients first.",
)
@click.option("--out", metavar="FOLDER", help="Write here, not in DIR/report, and only read DIR.")
def report(
    folder: str,
    genes: str | None,
    non_silent: bool,
    patients: tuple[str, ...],
    max_pages: int,
    out: str | None,
) -> None:
    """Write web pages that show the results in DIR.

    The pages work offline, and their folder can be mailed. Open DIR/report/index.html.
    """
    from mubpipe.readers import read_gene_list
    from mubpipe.results import write_report

    listed = [] if genes is None else read_gene_list(genes)
    click.echo(
        write_report(
            folder,
            out=out,
            genes=listed,
            patients=patients,
            max_pages=max_pages,
            only_non_silent=non_silent,
        )
    )
