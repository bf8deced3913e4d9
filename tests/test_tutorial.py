import re
import subprocess
from pathlib import Path

from tests.processes import with_mubpipe_on_path

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"


def test_the_commands_run_and_write_the_files_that_the_text_names(tmp_path):
    text = TUTORIAL.read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=tmp_path,
        env=with_mubpipe_on_path(),
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "└─ G0" in done.stdout

    named = re.findall(r"`(\w+/[\w/]+\.\w+)`", text)
    assert "results/report/index.html" in named
    assert [name for name in named if not (tmp_path / name).is_file()] == []
    page = (tmp_path / "results/report/patients/P00002.html").read_text("utf-8")
    assert "<mark><i>DRIVER" in page and "Edges that are certain" in page
