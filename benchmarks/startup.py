"""Whole processes: the first run after an install, `--help`, and `solve` of a small patient.

python -m benchmarks.startup
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MUBPIPE = str(Path(sys.executable).with_name("mubpipe"))


def seconds(command: list[str], environment: dict[str, str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return time.perf_counter() - began


def compare(name: str, command: list[str], imports: str, environment: dict[str, str]) -> None:
    floor = [sys.executable, "-c", f"import {imports}"]
    pairs = [(seconds(command, environment), seconds(floor, environment)) for _ in range(15)]
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"{name}: {ours:.3f} s, {ours / theirs:.2f}x `import {imports}` ({theirs:.3f} s)")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        patient = f"{folder}/patient.parquet"
        seconds([MUBPIPE, "simulate", "--patients", "1", "--out", patient], environment)
        solve = [MUBPIPE, "solve", patient, "--threshold", "0.05"]
        print(f"first run, which compiles: {seconds(solve, environment):.1f} s")
        compare("--help", [MUBPIPE, "--help"], "click", environment)
        compare("solve", solve, "numba, pyarrow.parquet", environment)


if __name__ == "__main__":
    main()
