"""Write stored results in the formats of other programs."""

import dataclasses
import logging
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from mubpipe._errors import InputError, MubpipeError
from mubpipe._files import file_system, replacing
from mubpipe._phylogeny import Phylogeny
from mubpipe._wording import counted, listed
from mubpipe.results.draw import tree_svg
from mubpipe.results.export._escaping import delimited
from mubpipe.results.export._handover import Files, Unsuited
from mubpipe.results.export._metient import metient_files
from mubpipe.results.export._mipup import algorithm_of, mipup_files
from mubpipe.results.export._pairtree import pairtree_files
from mubpipe.results.export._revolver import RevolverCohort
from mubpipe.results.export._timescape import timescape_files
from mubpipe.results.export._tree_files import dot, graphml, newick
from mubpipe.results.store import StoredResults, file_stems, open_results
from mubpipe.results.tables import PHYLOGENY_TABLES, SCHEMAS

logger = logging.getLogger("mubpipe")

_TREE_FILES: dict[str, tuple[str, Callable[[Phylogeny], Iterable[str]]]] = {
    "newick": (".nwk", newick),
    "dot": (".dot", dot),
    "graphml": (".graphml", graphml),
    "svg": (".svg", lambda phylogeny: [tree_svg(phylogeny)]),
}


def write_export(
    url: str,
    format: str,
    *,
    out: str | None = None,
    patients: Sequence[str] | None = None,
    optima: bool = False,
    primary: Sequence[str] = (),
    genes: Sequence[str] = (),
) -> str:
    """Export a result folder or a sweep, and return the folder that was written.

    `primary` has the primary sites for Metient, and `genes` the drivers for REVOLVER.
    """
    results = open_results(url)
    tools: dict[str, Callable[[Phylogeny], Files]] = {
        "metient": partial(metient_files, primary=primary),
        "timescape": timescape_files,
        "pairtree": pairtree_files,
    }
    out = (out.rstrip("/") or "/") if out else f"{results.url}/export"
    if results.is_sweep and format == "tsv":
        _write(f"{out}/sweep.tsv", _tsv(results, "sweep", patients))
    for name, each in results.cohorts().items():
        folder = f"{out}/{name}" if name else out
        summary = list(each.summary_rows(patients))
        if format == "tsv":
            for table in PHYLOGENY_TABLES:
                _write(f"{folder}/{table}.tsv", _tsv(each, table, patients))
            continue
        if optima and not any(row["optima"] for row in summary):
            remedy = "run it again with --optima, under the presence model"
            raise InputError(f"{each.url} lists no optima: {remedy}")
        if failed := sum(row["status"] == "failed" for row in summary):
            logger.warning("%s: no tree for %s", each.url, counted(failed, "failed patient"))
        stems = file_stems(each.table("summary", ["patient_id"])[0].to_pylist())
        trees = each.phylogenies(patients)
        if format == "revolver":
            cohort = RevolverCohort(each.phylogenies(patients), genes)
            written = _hand_over(trees, stems, cohort.tree_files, folder)
            named = ((stems[tree.patient_id], tree) for tree in each.phylogenies(written))
            _write(f"{folder}/revolver.tsv", cohort.table(named))
        elif format in tools:
            _hand_over(trees, stems, tools[format], folder)
        else:
            _write_trees(trees, stems, format, folder, optima)
        if any(patient_id != stem for patient_id, stem in stems.items()):
            names = delimited([("patient_id", "name"), *stems.items()], "\t")
            _write(f"{folder}/names.tsv", [names])
            logger.info("Some ids are not safe as file names. See %s/names.tsv.", folder)
    return out


def write_mipup(phylogeny: Phylogeny, path: str, *, numbered: bool) -> str:
    """Write the folder that MIPUP would for the input file at `path`, and return it.

    If `numbered`, each listed optimum gets three files of its own.
    """
    base = os.path.splitext(path.removesuffix(".gz"))[0]
    folder, stem = f"{base}_RS", os.path.basename(base)
    trees = dict(_listed_optima(phylogeny)) if numbered else {"": phylogeny}
    _write_mipup(trees or {"_s0": phylogeny}, folder, stem)

    system, inside = file_system(folder)
    pattern = re.compile(rf"{re.escape(stem)}_{algorithm_of(phylogeny)}_s(\d+)_RS\.csv")
    found = (pattern.fullmatch(os.path.basename(each)) for each in system.ls(inside, detail=False))
    if numbered and any(match and int(match[1]) >= max(len(trees), 1) for match in found):
        logger.warning("%s: the files from _s%d on are an earlier run's", folder, len(trees) or 1)
    return folder


def _write_trees(
    trees: Iterable[Phylogeny], stems: Mapping[str, str], format: str, folder: str, optima: bool
) -> None:
    for phylogeny in trees:
        stem = stems[phylogeny.patient_id]
        numbered = {"": phylogeny} | dict(_listed_optima(phylogeny) if optima else ())
        if format == "mipup":
            _write_mipup(numbered, f"{folder}/{stem}_RS", stem)
            continue
        extension, text_of = _TREE_FILES[format]
        for suffix, tree in numbered.items():
            # In a folder, since a suffix could make one patient's name into another's.
            name = f"optima/{stem}/{stem}{suffix}" if suffix else stem
            _write(f"{folder}/{name}{extension}", text_of(tree))


def _hand_over(
    trees: Iterable[Phylogeny],
    stems: Mapping[str, str],
    files_of: Callable[[Phylogeny], Files],
    folder: str,
) -> set[str]:
    """Write the patients that suit a tool, and return them. InputError if none does."""
    written, unsuited = set(), defaultdict(list)
    for phylogeny in trees:
        try:
            if not phylogeny.supports.any():
                raise Unsuited("the tree has no clones")
            files = files_of(phylogeny)
        except Unsuited as reason:
            unsuited[str(reason)].append(phylogeny.patient_id)
            continue
        for ending, text in files.items():
            _write(f"{folder}/{stems[phylogeny.patient_id]}{ending}", text)
        written.add(phylogeny.patient_id)
    notes = [f"Left out {listed(sorted(ids))}: {reason}" for reason, ids in unsuited.items()]
    if not written:
        raise InputError("\n".join(["no patient can be exported in this format.", *notes]))
    for note in notes:
        logger.warning("%s", note)
    return written


def _write_mipup(trees: dict[str, Phylogeny], folder: str, stem: str) -> None:
    for suffix, tree in trees.items():
        for ending, text in mipup_files(tree).items():
            _write(f"{folder}/{stem}_{algorithm_of(tree)}{suffix}{ending}", text)


def _listed_optima(phylogeny: Phylogeny) -> Iterator[tuple[str, Phylogeny]]:
    """Each under MIPUP's suffix, which counts from 0. Only the first has its edges marked."""
    for number, parent in enumerate(phylogeny.optima):
        support = None if number else phylogeny.edge_support
        yield f"_s{number}", dataclasses.replace(phylogeny, parent=parent, edge_support=support)


def _tsv(results: StoredResults, name: str, patients: Sequence[str] | None) -> Iterator[str]:
    schema = SCHEMAS.get(name, SCHEMAS["summary"])
    columns = [field.name for field in schema if not pa.types.is_list(field.type)]
    yield delimited([columns], "\t")
    for table in results.stored(name).batches(columns):
        if patients is not None:
            table = table.filter(pc.is_in(table["patient_id"], pa.array(patients, pa.string())))
        yield delimited(zip(*(each.to_pylist() for each in table.columns), strict=True), "\t")


def _write(url: str, text: Iterable[str]) -> None:
    try:
        with replacing(*file_system(url)) as file:
            for piece in text:
                file.write(piece.encode(errors="backslashreplace"))
    except OSError as error:
        raise MubpipeError(f"cannot write {url}: {error.strerror or error}") from None
