import openpyxl
import pytest

from mubpipe._errors import InputError
from mubpipe.readers.side_tables._gene_list import read_gene_list


@pytest.mark.parametrize(
    "content",
    [
        b"TP53\nAPC\n",
        b"# my genes\n\n TP53 \rAPC  # colon\rtp53\r",
        b"TP53, APC",
        b'"TP53","APC"',
        b"TP53 APC",
        "TP53\r\nAPC\r\n".encode("utf-16"),
        b"\xef\xbb\xbfGene\nTP53\nAPC\n",
        b'Name,Gene Symbol,Tier\n"tumour protein, p53",TP53,1\npolyposis,APC,1\n',
        b"Drivers of 2020\nGene;Hugo_Symbol;Note\nENSG1;TP53;caf\xe9\nENSG2;APC;\n",
        b"gene role\nTP53 suppressor\nAPC suppressor\n",
    ],
)
def test_lists_and_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "genes").write_bytes(content)
    assert read_gene_list(str(tmp_path / "genes")) == ["TP53", "APC"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Tier", "Symbol"), (1, "TP53"), (2, "APC")]:
        book.active.append(row)
    book.save(tmp_path / "genes.xlsx")
    assert read_gene_list(str(tmp_path / "genes.xlsx")) == ["TP53", "APC"]


@pytest.mark.parametrize("content", [None, b"", b"# none\n", b"gene\n", b"%PDF-1.7", b"TP\xe953\n"])
def test_an_unusable_file_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "mine.txt").write_bytes(content)
    with pytest.raises(InputError, match=r"mine\.txt"):
        read_gene_list(str(tmp_path / "mine.txt"))
