"""The user's own clusters: PyClone-VI's output, or any table of mutations and clusters."""

from dataclasses import dataclass, field

from mubpipe._errors import InputError
from mubpipe._wording import listed, quoted
from mubpipe.readers.records import KNOWN_NAMES, LOCUS_COLUMNS, find_columns, locus_ids
from mubpipe.readers.tabular import UNKNOWN, open_sheet, plain

_CLUSTER = ("clusterid", "cluster", "pyclonecluster", "cloneid", "clone", "groupid", "group")


@dataclass
class Clustering:
    """One patient's clusters."""

    of_mutation: dict[str, str] = field(default_factory=dict)
    fault: str | None = None


def read_clusters(path: str, encoding: str | None) -> dict[str, Clustering]:
    """Patient -> clusters. The patient is empty if the table names none."""
    sheet = open_sheet(path, {*KNOWN_NAMES, *_CLUSTER}, encoding)
    header = [plain(name) for name in sheet.header]
    found = find_columns(sheet.header, {}, path)
    if "mutation_id" not in found and "id" in header:
        found["mutation_id"] = header.index("id")
    cluster = next((header.index(name) for name in _CLUSTER if name in header), None)
    if cluster is None or not (
        "mutation_id" in found or found.keys() >= {"chromosome", "position"}
    ):
        raise InputError(
            f"{path}: a table of clusters needs the columns mutation_id and cluster_id; "
            f"the columns are {listed(sheet.header, 20)}"
        )
    wanted = ["patient_id", *(["mutation_id"] if "mutation_id" in found else LOCUS_COLUMNS)]
    found = {name: found[name] for name in wanted if name in found} | {"cluster": cluster}
    body = sheet.read(list(found.values()), short_rows=True)
    body.refuse_ragged()
    columns = {name: body.cells[:, at] for at, name in enumerate(found)}
    ids = (columns["mutation_id"] if "mutation_id" in columns else locus_ids(columns)).to_list()
    patients = columns["patient_id"].to_list() if "patient_id" in columns else [""] * len(ids)
    clusterings: dict[str, Clustering] = {}
    rows = zip(patients, ids, columns["cluster"].to_list(), strict=True)
    for row, (patient, mutation, name) in enumerate(rows):
        if name.casefold() in UNKNOWN:
            continue
        own = clusterings.setdefault(patient, Clustering())
        if (earlier := own.of_mutation.setdefault(mutation, name)) != name and not own.fault:
            own.fault = (
                f"{path}, {body.place(row)}: mutation {quoted(mutation)} is in the clusters "
                f"{listed([earlier, name])}. Give it one, or tell the patients apart with a "
                "column patient_id"
            )
    return clusterings
