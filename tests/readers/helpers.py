"""Small inputs in each format, and ways to compare what is read from them."""

import json
import math

import pyarrow as pa
import pyarrow.parquet as pq

from mubpipe._patient import Failure
from mubpipe.readers import ReadOptions, open_cohort, read_patient, read_piece, to_patients

SAMPLES = ["left", "right", "liver"]
POSITIONS = [1200, 34000, 560000]
GENES = ["TP53", "KRAS", "APC"]
#: Mutations x samples, out of 200 reads.
READS = [[80, 61, 50], [0, 25, 40], [14, 0, 0]]
VAFS = [[reads / 200 for reads in row] for row in READS]
CELLS = [
    (sample, position, gene, READS[row][column])
    for row, (position, gene) in enumerate(zip(POSITIONS, GENES, strict=True))
    for column, sample in enumerate(SAMPLES)
]
VCF_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]


def _by_mutation(make):
    return [make(*row) for row in zip(POSITIONS, GENES, READS, strict=True)]


#: The same patient in each format, as rows of cells.
TABLES = {
    "long": [["sample_id", "mutation_id", "vaf"], *([s, g, n / 200] for s, _, g, n in CELLS)],
    "pyclone": [
        ["mutation_id", "sample_id", "ref_counts", "alt_counts", "normal_cn"],
        *([g, s, 200 - n, n, 2] for s, _, g, n in CELLS),
    ],
    "conipher": [
        ["CASE_ID", "SAMPLE", "CHR", "POS", "REF", "ALT", "REF_COUNT", "VAR_COUNT", "DEPTH"],
        *(["P", s, 1, p, "C", "T", 200 - n, n, 200] for s, p, _, n in CELLS),
    ],
    "maf": [
        [
            "Hugo_Symbol",
            "Chromosome",
            "Start_Position",
            "Reference_Allele",
            "Tumor_Seq_Allele2",
            "Tumor_Sample_Barcode",
            "t_ref_count",
            "t_alt_count",
            "Patient_ID",
        ],
        *([g, 1, p, "C", "T", s, 200 - n, n, "P"] for s, p, g, n in CELLS),
    ],
    "lichee": [
        ["#chrom", "pos", "DESC", "normal", *SAMPLES],
        *_by_mutation(lambda p, g, row: ["chr1", p, g, 0, *(n / 200 for n in row)]),
    ],
    "mutations-by-samples": [
        ["mutation", *SAMPLES],
        *([gene, *row] for gene, row in zip(GENES, VAFS, strict=True)),
    ],
    "samples-by-mutations": [
        ["sample", *GENES],
        *([sample, *row] for sample, *row in zip(SAMPLES, *VAFS, strict=True)),
    ],
    "vcf": [
        [*VCF_COLUMNS, *SAMPLES],
        *_by_mutation(
            lambda p, g, row: [
                *["chr1", p, ".", "C", "T", ".", "PASS", f"GENE={g}", "GT:AD"],
                *(f"0/1:{200 - n},{n}" for n in row),
            ]
        ),
    ],
    "pairtree": [
        ["id", "name", "var_reads", "total_reads", "var_read_prob"],
        *_by_mutation(lambda p, g, row: [f"s{p}", g, ",".join(map(str, row)), "200,200,200", 0.5]),
    ],
    "treeomics": [
        ["Chromosome", "Position", "Change", "Gene", *SAMPLES],
        *_by_mutation(lambda p, g, row: ["chr1", p, "C>T", g, *row]),
    ],
}


def text_of(rows, delimiter="\t"):
    def cell(value):
        return f'"{value}"' if delimiter in str(value) else str(value)

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in rows)


def write(path, content):
    """Rows, text or bytes."""
    if isinstance(content, list):
        content = text_of(content)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def place_for(folder, name):
    """Where to write one of TABLES, with the file that it needs beside it."""
    if name == "pairtree":
        write(folder / "P.params.json", json.dumps({"samples": SAMPLES}))
    if name != "treeomics":
        return folder / "P.txt"
    header, *rows = TABLES[name]
    write(folder / "P_coverage.txt", [header, *([*row[:4], 200, 200, 200] for row in rows)])
    return folder / "P_mutant_reads.txt"


def write_parquet(path, rows, value="vaf", **keywords):
    """Rows of patient, sample, mutation and values; `value` names the values' columns."""
    names = ["patient_id", "sample_id", "mutation_id", *value.split()]
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(list(map(list, zip(*rows, strict=True))), names), path, **keywords)
    return path


def vcf(path, samples, records, header=""):
    """Each record is 'POS REF ALT FILTER INFO FORMAT' and the samples' fields."""
    lines = []
    for record in records:
        position, ref, alt, *rest = record.split()
        lines.append(["chr1", position, ".", ref, alt, ".", *rest])
    return write(path, f"##fileformat=VCFv4.2\n{header}" + text_of([VCF_COLUMNS + samples, *lines]))


def one(*paths, **options):
    return read_patient(paths, ReadOptions(**options), None, keep_order=True)


def cohort(*paths, **options):
    """Patient id -> Patient or Failure, read as a run reads them."""
    reading = ReadOptions(**options)
    pieces = open_cohort(paths, reading).pieces()
    table = pa.concat_tables(table for piece in pieces for table in read_piece(piece))
    return {outcome.patient_id: outcome for outcome in to_patients(table, reading)}


def cells(patient):
    """(sample, mutation) -> value, or None if it is unknown."""
    return {
        (sample, mutation): None if math.isnan(value) else value
        for sample, row in zip(patient.samples, patient.values.tolist(), strict=True)
        for mutation, value in zip(patient.mutations, row, strict=True)
    }


def facts(outcome):
    """All that was read, in a form that can be compared."""
    if isinstance(outcome, Failure):
        return outcome
    counts = [None if m is None else m.tolist() for m in (outcome.alt_count, outcome.depth)]
    left_out = outcome.dropped_samples, outcome.dropped_mutations, outcome.missing_cells
    return outcome.patient_id, cells(outcome), outcome.binary, counts, outcome.genes, left_out


def table(path, text):
    """A tab-separated file from lines of words, in which _ is an empty cell."""
    rows = [line.split() for line in text.strip().splitlines()]
    return str(write(path, [["" if cell == "_" else cell for cell in row] for row in rows]))


def reads(patient):
    """Sample -> its counts as 'alt/depth', with - for a cell that has no row."""
    rows = zip(patient.samples, patient.alt_count.tolist(), patient.depth.tolist(), strict=True)
    return {
        sample: " ".join("-" if d < 0 else f"{a}/{d}" for a, d in zip(alt, depth, strict=True))
        for sample, alt, depth in rows
    }
