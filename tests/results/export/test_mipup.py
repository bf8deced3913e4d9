"""`mubpipe mipup`, and MIPUP's published results."""

import csv
import re
import shutil

import pytest

from tests.results.helpers import mubpipe

MATRIX = ";z;y;x;w\nnormal;1;1;0;1\nb;1;0;0;0\na;0;1;0;0\n"
VAFS = (
    "#chrom\tpos\tDESC\tnormal\tright\tleft\n"
    "chr2\t7\tTP53\t0\t0.4\t0.2\n"
    "chr1\t9\tKRAS\t0\t0.05\t0.001\n"
    "chr1\t3\tAPC\t0\t0\t0.1\n"
)


def written(tmp_path, name, text, *words):
    (tmp_path / name).write_text(text)
    result = mubpipe("mipup", tmp_path / name, *words)
    folder = tmp_path / f"{name[:-4]}_RS"
    return {path.name: path.read_text("utf-8") for path in folder.iterdir()}, result


def test_a_binary_matrix_keeps_its_order_and_all_its_samples(tmp_path):
    files, result = written(tmp_path, "my.data.csv", MATRIX, "ip")
    assert result.stdout.startswith("4 rows, optimal")
    assert sorted(files) == [f"my.data_ip_{end}" for end in ("RS.csv", "columns.csv", "tree.dot")]
    header, one, two, *rest = files["my.data_ip_RS.csv"].splitlines()
    assert (header, rest) == (";z;y;x;w", ["b;1;0;0;0", "a;0;1;0;0"])
    assert one.startswith("normal_1;1;0;0;") and two.startswith("normal_2;0;1;0;")
    assert files["my.data_ip_columns.csv"].splitlines()[1:] == ["A;z", "B;y", "C;x", "D;w"]
    assert 'label="A|1"' in files["my.data_ip_tree.dot"]


def test_a_table_of_vafs(tmp_path):
    files, result = written(tmp_path, "t.txt", VAFS, "ipd", "VAF1", "0.05")
    assert result.stdout.startswith("2 distinct rows, optimal")
    assert files["t_ipd_RS.csv"] == ";chr2:7;chr1:9;chr1:3\nright;1;1;0\nleft;1;0;1\n"
    labels = re.findall(r'label="(\w \|.*)"', files["t_ipd_tree.dot"])
    assert sorted(labels) == ["A | 1 | .3±.1", "B | 1 | .05±.0", "C | 1 | .1±.0"]


@pytest.mark.parametrize(
    ("word", "suffixes"), [("m", ["_s0", "_s1"]), ("5", ["_s0", "_s1"]), ("1", [""])]
)
def test_several_optima(tmp_path, word, suffixes):
    files, _ = written(tmp_path, "m.csv", MATRIX, "ip", word)
    assert len(files) == 3 * len(suffixes)
    assert len({files[f"m_ip{suffix}_RS.csv"] for suffix in suffixes}) == len(suffixes)


def test_files_of_an_earlier_longer_list_are_pointed_out(tmp_path):
    matrix = ";x;y;z;w\na;1;1;1;1\nb;1;0;0;0\nc;0;1;0;0\nd;0;0;1;0\n"
    _, result = written(tmp_path, "m.csv", matrix, "ip", "m")
    assert "written: 3. There are no others" in result.stdout and "earlier" not in result.stderr
    files, result = written(tmp_path, "m.csv", matrix, "ip", "2")
    assert "There may be more" in result.stdout and "from _s2 on" in result.stderr
    assert len(files) == 9


def test_at_the_time_limit_the_best_tree_is_written_with_a_warning(tmp_path):
    files, result = written(tmp_path, "m.csv", MATRIX, "ipd", "m", "--time-limit", "0")
    assert "feasible" in result.stdout and "the optimum is between" in result.stderr
    assert len(files) == 3 and "m_ipd_s0_RS.csv" in files


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ext"], "'ext' is not one of"),
        (["ip"], "needs `VAF1 t`"),
        (["ip", "VAF1"], "VAF1 needs a threshold"),
        (["ip", "VAF1", "5"], "at most 1"),
        (["ip", "VAF1", "0.1", "0"], "a number of trees or m"),
        (["ip", "VAF2", "0.1", "0.01"], "a number of trees or m"),
    ],
)
def test_wrong_arguments_write_nothing(tmp_path, words, message):
    (tmp_path / "t.txt").write_text(VAFS)
    assert message in mubpipe("mipup", tmp_path / "t.txt", *words, status=2).stderr
    assert not (tmp_path / "t_RS").exists()


def test_every_published_value(data, tmp_path):
    with (data / "mipup_published.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    assert len(cases) > 10
    for case in cases:
        copy = shutil.copy(data / case["file"], tmp_path / "in.txt")
        rows = {}
        for algorithm in ("ip", "ipd"):
            words = "VAF1", case["threshold"], "--min-support", case["min_support"]
            assert "optimal" in mubpipe("mipup", copy, algorithm, *words).stdout
            lines = (tmp_path / "in_RS" / f"in_{algorithm}_RS.csv").read_text().splitlines()
            rows[algorithm] = [line.partition(";")[2] for line in lines[1:]]
        found = len(rows["ip"]), len(set(rows["ipd"]))
        assert found == (int(case["rows"]), int(case["distinct_rows"])), case["file"]


def test_the_published_files_of_rk26(data, tmp_path):
    copy = shutil.copy(data / "published" / "lichee" / "RK26.txt", tmp_path / "RK26_filtered.txt")
    mubpipe("mipup", copy, "ip", "VAF1", "0.005", "--min-support", "2")
    ours, theirs = (
        {path.name: path.read_text("utf-8") for path in folder.glob("RK26*")}
        for folder in (tmp_path / "RK26_filtered_RS", data / "published" / "mipup")
    )
    assert ours.keys() == theirs.keys()
    for name in ("RK26_filtered_ip_RS.csv", "RK26_filtered_ip_columns.csv"):
        assert ours[name] == theirs[name]
    our_labels, their_labels = (
        sorted(re.findall(r'label="([^"]*±[^"]*)"', files["RK26_filtered_ip_tree.dot"]))
        for files in (ours, theirs)
    )
    assert our_labels == their_labels and len(our_labels) == 10
