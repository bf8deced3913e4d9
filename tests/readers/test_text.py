"""Every text format, as people really save and type it."""

import bz2
import csv
import gzip
import io
import lzma
import re
import unicodedata

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mubpipe._errors import InputError
from mubpipe._patient import Failure
from mubpipe.readers.tabular import _text
from tests.readers.helpers import (
    SAMPLES,
    TABLES,
    VAFS,
    cells,
    cohort,
    facts,
    one,
    place_for,
    text_of,
    write,
    write_parquet,
)


def all_quoted(rows):
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def recased(rows):
    keep = [*SAMPLES, "TP53", "KRAS", "APC", "normal"]
    return [[name if name in keep else name.swapcase() for name in rows[0]], *rows[1:]]


SAVED = {
    "bom": lambda rows: text_of(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text_of(rows).encode("utf-16"),
    "utf-16 unmarked": lambda rows: text_of(rows).encode("utf-16-be"),
    "utf-32": lambda rows: text_of(rows).encode("utf-32"),
    "crlf": lambda rows: text_of(rows).replace("\n", "\r\n"),
    "cr": lambda rows: text_of(rows).replace("\n", "\r"),
    "no last newline": lambda rows: text_of(rows).rstrip("\n"),
    "gzip": lambda rows: gzip.compress(text_of(rows).encode()),
    "bgzip": lambda rows: b"".join(gzip.compress(text_of([row]).encode()) for row in rows),
    "bzip2": lambda rows: bz2.compress(text_of(rows).encode()),
    "xz": lambda rows: lzma.compress(text_of(rows).encode()),
    "commas": lambda rows: text_of(rows, ","),
    "spaces": lambda rows: text_of(rows, " "),
    "decimal commas": lambda rows: re.sub(r"(\d)\.(\d)", r"\1,\2", text_of(rows, ";")),
    "quoted": all_quoted,
    "trailing tabs": lambda rows: text_of(rows).replace("\n", "\t\t\n"),
    "padded": lambda rows: [[f" {cell}\u00a0" for cell in row] for row in rows],
    "other case": recased,
    "empty rows": lambda rows: "\n" + text_of(rows).replace("\n", "\n\t\t\n \n\n"),
    "title": lambda rows: "Table S2, somatic mutations; all\n\n" + text_of(rows),
    "padded title": lambda rows: [["Exported", "today", *[""] * (len(rows[0]) - 2)], *rows],
    "comments": lambda rows: '#version 2.4\n## a "stray\n' + text_of(rows) + "# the end\n",
    "legacy title": lambda rows: ("Données\n" + text_of(rows)).encode("cp1252"),
    "header again": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "xlsx": lambda rows: workbook(Notes=[["Read me"]], Data=[["A title"], [], *rows]),
}


@pytest.mark.parametrize("name", TABLES)
def test_each_format_is_recognised_by_content(tmp_path, name):
    patient = one(write(place_for(tmp_path, name), TABLES[name]))
    assert (patient.patient_id, patient.samples) == ("P", SAMPLES)
    assert patient.values.T.tolist() == VAFS
    if name in ("maf", "lichee", "vcf", "pairtree", "treeomics"):
        assert patient.genes == ["TP53", "KRAS", "APC"]


@pytest.mark.parametrize("saved", SAVED)
def test_how_a_file_was_saved_changes_nothing(tmp_path, saved):
    for name, rows in TABLES.items():
        path = place_for(tmp_path / name, name)
        clean = facts(one(write(path, rows)))
        assert facts(one(write(path, SAVED[saved](rows)))) == clean, name


@pytest.mark.parametrize(
    ("sample", "encoding"), [("Leber-ä", "cp1252"), ("печень", "cp1251"), ("肝", "gbk")]
)
def test_a_code_page_is_asked_for_and_never_guessed(tmp_path, sample, encoding):
    path = write(tmp_path / "P", text_of(TABLES["long"]).replace("liver", sample).encode(encoding))
    with pytest.raises(InputError, match=r"line 4: .* --encoding"):
        one(path)
    assert one(path, encoding=encoding).samples[2] == sample
    with pytest.raises(InputError, match="not a text encoding"):
        one(path, encoding="klingon")


def test_composed_and_decomposed_accents_are_one_sample(tmp_path):
    rows = [["é", "a", 0.1], [unicodedata.normalize("NFD", "é"), "b", 0.2]]
    assert one(write(tmp_path / "P", [TABLES["long"][0], *rows])).samples == ["é"]


def long_table(tmp_path, header, *values, **options):
    rows = [[f"s{row % 2}", f"m{row}", *value.split("|")] for row, value in enumerate(values)]
    patient = one(
        write(tmp_path / "P", [["sample", "mutation", *header.split()], *rows]), **options
    )
    return [cells(patient)[row[0], row[1]] for row in rows]


@pytest.mark.parametrize(
    ("depths", "read"),
    [
        (["1,000", "2,500"], [1000, 2500]),
        (["1.000", "1.250", "80"], [1000, 1250, 80]),
        (["1 000,0", "1'250", "1e3"], [1000, 1250, 1000]),
        (["50.000", "40.000"], [50, 40]),
        (["50,0", "\uff14\uff10"], [50, 40]),
    ],
)
def test_counts_with_thousands_marks_or_decimals(tmp_path, depths, read):
    values = [f"10|{depth}" for depth in depths]
    assert long_table(tmp_path, "alt_count depth", *values) == [10 / depth for depth in read]


@pytest.mark.parametrize("depth", ["46.000", "12.5", "#DIV/0!", "about 40", "1_000", "4²"])
def test_a_count_that_is_unclear_is_refused(tmp_path, depth):
    with pytest.raises(InputError, match=r"line 3, sample 's1', mutation 'm1': depth is"):
        long_table(tmp_path, "alt_count depth", "1|50", f"1|{depth}")


def test_presence_in_words(tmp_path):
    assert long_table(tmp_path, "present", "TRUE", "no", "T", "1.0", "?") == [1, 0, 1, 1, None]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("sample,mutation,vaf\n", "no rows"),
        ("sample,mutation,vaf\ns,m,0,25\n", "line 2: the row has 4 cells.*decimal"),
        ("sample,mutation,vaf\ns,m,0.2\ns,m2", "line 3: the row has 2 cells"),
        ('sample,mutation,vaf\ns,"m,0.2\ns,n,0.1\n', "line 2: a quotation mark"),
        ("sample,mutation,vaf,VAF\ns,m,0.2,0.3\n", "could each be the vaf column"),
        ("s,m,0.2\nsample,mutation,vaf\nt,m,0.1\n", "line 1: this looks like data"),
        ("mutation,a,b\nm1,0.1,0.2\nTotal,0.1,0.2\n", "totals"),
        ("chr,pos,a\n1,5,0.1\nTotal,5,0.1\n", "totals"),
        ("Dear colleague, hello.\nHere it is, at last.\n", "not Parquet, VCF or a table"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx"),
        (bytes(range(256)), "not Parquet, xlsx or text"),
        (gzip.compress(b"sample,mutation,vaf\ns,m,0.2\n", mtime=0)[:-9], "truncated"),
    ],
)
def test_unusable_text_gets_a_message_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"P.csv.*{cause}"):
        one(write(tmp_path / "P.csv", text))


def test_the_size_limit_counts_unpacked_text(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_TEXT_BYTES", 1000)
    text = b"sample,mutation,vaf\n" + b"s,m,0.1\n" * 1000
    for content in (text, gzip.compress(text)):
        with pytest.raises(InputError, match="over the limit"):
            one(write(tmp_path / "P", content))


def test_workbooks_with_several_tables_or_formulas(tmp_path):
    path = write(tmp_path / "P.xlsx", workbook(A=TABLES["long"], B=TABLES["lichee"]))
    with pytest.raises(InputError, match="--worksheet: 'A', 'B'"):
        one(path)
    assert one(path, worksheet="B").mutations[0] == "chr1:1200"
    with pytest.raises(InputError, match=r"row 2.*'=1/4' is not a number"):
        one(write(path, workbook(A=[TABLES["long"][0], ["s", "m", "=1/4"]])))


PIECES = [b"", b"\t", b"\n", b'"', b",", b"\0", b"\xff", b"-", b"%", b":", b"#", b"1e999", b"."]
damage = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 20, 10**6]), st.sampled_from(PIECES)),
    min_size=1,
    max_size=4,
)


def assert_read_or_refused(path, content, edits):
    for place, length, piece in edits:
        start = int(place * len(content))
        content = content[:start] + piece + content[start + length :]
    try:
        outcomes = list(cohort(write(path, content)).values())
    except InputError as error:
        outcomes = [Failure("", str(error))]
    for outcome in outcomes:
        if isinstance(outcome, Failure):
            assert str(path.parent) in outcome.error
        else:
            assert all(value is None or 0 <= value <= 1 for value in cells(outcome).values())


@pytest.mark.parametrize("name", TABLES)
@given(edits=damage, saved=st.sampled_from(["crlf", "commas", "utf-16", "gzip", "quoted"]))
def test_damaged_text_gives_a_result_or_a_message(tmp_path_factory, name, edits, saved):
    content = SAVED[saved](TABLES[name])
    content = content if isinstance(content, bytes) else content.encode()
    assert_read_or_refused(place_for(tmp_path_factory.getbasetemp() / name, name), content, edits)


@given(edits=damage, overwrite=st.booleans())
@settings(max_examples=120)
def test_damaged_binary_files_give_a_result_or_a_message(tmp_path_factory, edits, overwrite):
    path = tmp_path_factory.getbasetemp() / "damaged" / "P"
    rows = [("P", *row) for row in TABLES["long"][1:]]
    if overwrite:
        edits = [(place, len(piece), piece) for place, _, piece in edits]
    assert_read_or_refused(path, write_parquet(path, rows, compression=None).read_bytes(), edits)
    assert_read_or_refused(path, WORKBOOK, edits)


WORKBOOK = workbook(Data=TABLES["long"])
