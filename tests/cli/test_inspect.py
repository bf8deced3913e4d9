from click.testing import CliRunner

from mubpipe.cli._main import main
from tests.readers.helpers import table, vcf, write


def test_it_shows_each_patients_samples_and_what_was_left_out(tmp_path):
    records = ["5 C T PASS . AD 30,0 30,10 60,0", "6 C T weak . AD 30,0 30,1 60,0"]
    vcf(tmp_path / "in/A.vcf", ["b", "x", "y"], records, "##normal_sample=b\n")
    write(tmp_path / "in/B.vcf", "##fileformat=VCFv4.2\n")
    sheet = table(
        tmp_path / "s", "patient sample file purity\nA x A.vcf 0.5\nA y A.vcf 65\nB z B.vcf 1"
    )
    done = CliRunner().invoke(main, ["inspect", str(tmp_path / "in"), "--sample-sheet", sheet])
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert lines[:3] == [
        "Patient A",
        f"Read from {tmp_path}/in/A.vcf (vcf)",
        "2 tumour samples and 1 mutation, with read counts",
    ]
    assert "line 3: purity is 65" in lines[3]
    assert lines[4:] == [
        "sample role mutations median VAF median depth purity",
        "x tumour 1 0.250 40 0.5",
        "y tumour 0 - 60 -",
        "b normal - - - -",
        "Left out sample b: normal sample, because the header names it",
        "Left out 1 mutation: FILTER: weak",
        "",
        "1 patient read, 1 failed.",
    ]
    assert (done.exit_code, "patient 'B'" in done.stderr) == (1, True)
