"""Write a simulated cohort and its true trees as Parquet, in bounded memory."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from mubpipe._errors import InputError
from mubpipe._files import file_system, is_url, replacing
from mubpipe.simulation._model import (
    Design,
    Tumour,
    gene_names,
    numbered,
    patient_name,
    simulate_patient,
)

#: One cohort row in each row, as numbers: patient, sample, mutation, gene, alt_count and depth.
#: With copy number, the purity and the major and minor copies follow, in thousandths.
_Rows = NDArray[np.int32]

_ROW_GROUP = 500_000
#: Parquet metadata that marks a file as simulated, and so as safe to replace.
_MARK = "mubpipe.simulated"
_TEXT = pa.dictionary(pa.int32(), pa.string())
_COHORT = pa.schema(
    [(name, _TEXT) for name in ("patient_id", "sample_id", "mutation_id", "gene")]
    + [("alt_count", pa.int32()), ("depth", pa.int32())]
)
_COPIES = [pa.field(name, pa.float64()) for name in ("purity", "major_cn", "minor_cn")]
_TRUTH = pa.schema(
    [(name, _TEXT) for name in ("patient_id", "mutation_id")]
    + [("clone_id", pa.int32()), ("parent_id", pa.int32())]
)


def write_cohort(path: str | os.PathLike[str], design: Design, shuffle: bool = False) -> Path:
    """Write the cohort to `path`, and return the file beside it that holds the true trees."""
    if is_url(str(path)):
        raise InputError(f"{path}: a simulated cohort is written to a local file, not to a URL")
    path = Path(path)
    _check_replaceable(path)
    truth_path = path.with_name(path.name.removesuffix(".parquet") + ".truth.parquet")
    _check_replaceable(truth_path)
    path.parent.mkdir(parents=True, exist_ok=True)

    encoder = _Encoder(design)
    with (
        tempfile.TemporaryDirectory(dir=path.parent, prefix=".simulate-") as scratch,
        _writer(path, encoder.schema) as cohort,
        _writer(truth_path, _TRUTH) as truth,
    ):

        def simulate() -> Iterator[_Rows]:
            step = max(1, _ROW_GROUP // (design.samples * design.mutations))
            for first in range(0, design.patients, step):
                indices = range(first, min(first + step, design.patients))
                tumours = [simulate_patient(design, index) for index in indices]
                truth.write_table(encoder.truth(first, tumours))
                yield _rows(first, tumours)

        for rows in _shuffled(simulate(), design, Path(scratch)) if shuffle else simulate():
            cohort.write_table(encoder.cohort(rows))
    return truth_path


def _schema(design: Design) -> pa.Schema:
    return pa.schema([*_COHORT, *(_COPIES if design.has_copies else ())])


def _check_replaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file, such as {path / 'cohort.parquet'}")
    if not path.exists():
        return
    try:
        simulated = path.is_file() and _MARK.encode() in (pq.read_metadata(path).metadata or {})
    except (pa.ArrowException, OSError):
        simulated = False
    if not simulated:
        raise InputError(f"{path} exists and was not simulated, so it is kept: choose another name")


@contextmanager
def _writer(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    with (
        replacing(*file_system(str(path))) as file,
        # Without the Arrow schema, the ids are read back as plain strings.
        pq.ParquetWriter(file, schema, store_schema=False) as writer,
    ):
        writer.add_key_value_metadata({_MARK: "1"})
        yield writer


def _rows(first: int, tumours: Sequence[Tumour]) -> _Rows:
    samples, mutations = tumours[0].depth.shape
    width = len(_COHORT) + len(_COPIES) * (tumours[0].major_cn is not None)
    rows = np.empty((width, len(tumours), samples, mutations), dtype=np.int32)
    rows[1] = np.arange(samples)[:, None]
    rows[2] = np.arange(mutations)
    for offset, tumour in enumerate(tumours):
        rows[0, offset] = first + offset
        rows[3, offset] = tumour.gene_of
        rows[4, offset] = tumour.alt_count
        rows[5, offset] = tumour.depth
        if tumour.major_cn is not None and tumour.minor_cn is not None:
            copies = np.broadcast_arrays(tumour.purity[:, None], tumour.major_cn, tumour.minor_cn)
            rows[len(_COHORT) :, offset] = np.rint(1000 * np.array(copies))
    return rows.reshape(width, -1).T


def _shuffled(batches: Iterable[_Rows], design: Design, scratch: Path) -> Iterator[_Rows]:
    """A uniform shuffle of all rows: deal them into files at random, then shuffle each file."""
    rng = np.random.default_rng([design.seed, 0, 1])
    count = -(-design.patients * design.samples * design.mutations // _ROW_GROUP)
    buckets = [scratch / f"bucket-{number}" for number in range(count)]
    for rows in batches:
        cuts = rng.multinomial(len(rows), np.full(count, 1 / count)).cumsum()[:-1]
        shares = np.split(rows[rng.permutation(len(rows))], cuts)
        for bucket, share in zip(buckets, shares, strict=True):
            with bucket.open("ab") as file:
                file.write(share.tobytes())
    for bucket in buckets:
        rows = np.fromfile(bucket, dtype=np.int32).reshape(-1, len(_schema(design)))
        bucket.unlink()
        yield rows[rng.permutation(len(rows))]


class _Encoder:
    """Puts the names to the numbers."""

    def __init__(self, design: Design) -> None:
        self.schema = _schema(design)
        self._samples = pa.array(numbered("S", design.samples))
        self._mutations = pa.array(numbered("m", design.mutations))
        self._genes = pa.array(gene_names())

    def cohort(self, rows: _Rows) -> pa.Table:
        patient, sample, mutation, gene, alt_count, depth, *copies = np.ascontiguousarray(rows.T)
        columns = [
            _patient_ids(patient),
            _named(sample, self._samples),
            _named(mutation, self._mutations),
            _named(gene, self._genes),
            alt_count,
            depth,
            *(each / 1000 for each in copies),
        ]
        return pa.table(columns, schema=self.schema)

    def truth(self, first: int, tumours: Sequence[Tumour]) -> pa.Table:
        patient, mutation = np.indices((len(tumours), len(self._mutations)), dtype=np.int32)
        parent = np.concatenate([tumour.parent[tumour.clone_of] for tumour in tumours])
        columns = [
            _patient_ids(first + patient.ravel()),
            _named(mutation.ravel(), self._mutations),
            pa.array(np.concatenate([tumour.clone_of for tumour in tumours]), pa.int32()),
            pa.array(parent, pa.int32(), mask=parent < 0),
        ]
        return pa.table(columns, schema=_TRUTH)


def _patient_ids(patient: NDArray[np.int32]) -> pa.DictionaryArray:
    first, last = int(patient.min()), int(patient.max())
    names = pa.array([patient_name(index) for index in range(first, last + 1)])
    return _named(patient - first, names)


def _named(numbers: NDArray[np.int32], names: pa.Array) -> pa.DictionaryArray:
    """Parquet stores the whole dictionary in each row group, so unused names are left out."""
    used = np.zeros(len(names), dtype=bool)
    used[numbers] = True
    renumbered = (used.cumsum(dtype=np.int32) - 1)[numbers]
    return pa.DictionaryArray.from_arrays(renumbered, names.filter(pa.array(used)))
