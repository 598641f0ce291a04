"""Times the C and Python bindings against the library, on the files of a folder joined: python native.py FOLDER

Run it with the wheel installed, and the C library where pkg-config and the loader find it. Each time is taken in a
process of its own, the three take turns, and a ratio is the median of those of the rounds.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import mlz

HERE = Path(__file__).resolve().parent
ROUNDS = 5
# The fastest settings, where a binding's own work shows most.
SETTINGS = [("1", "plain"), ("1", "light")]


def time_python(path: str, level: str, coding: Any) -> None:
    data = Path(path).read_bytes()
    start = time.perf_counter()
    packed = mlz.compress(data, int(level), coding=coding)
    middle = time.perf_counter()
    restored = mlz.decompress(packed)
    print(middle - start, time.perf_counter() - middle)
    assert restored == data


def compare(folder: Path, scratch: Path) -> None:
    joined = scratch / "joined"
    size = joined.write_bytes(b"".join(path.read_bytes() for path in sorted(folder.iterdir())))
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "mlz"], text=True).split()
    subprocess.check_call(["cc", "-O2", HERE / "speed.c", *flags, "-o", scratch / "speed"])
    subprocess.check_call(["cargo", "build", "--quiet", "--release", "--package", "mlz-harness"], cwd=HERE.parent)
    programs: list[list[str | Path]] = [
        [HERE.parent / "target/release/mlz-harness", "speed"],
        [scratch / "speed"],
        [sys.executable, __file__],
    ]
    print("| level, coding | direction | library, MB/s | C | Python |\n|---|---|--:|--:|--:|")
    for setting in SETTINGS:
        rounds = [
            [subprocess.check_output([*program, joined, *setting]).split() for program in programs]
            for _ in range(ROUNDS)
        ]
        for column, direction in enumerate(["encode", "decode"]):
            seconds = [[float(times[column]) for times in each] for each in rounds]
            speed = size / 1e6 / statistics.median(each[0] for each in seconds)
            c, python = (statistics.median(each[0] / each[binding] for each in seconds) for binding in (1, 2))
            print(f"| {', '.join(setting)} | {direction} | {speed:,.0f} | {c:.2f}x | {python:.2f}x |")


if __name__ == "__main__":
    if len(sys.argv) == 4:
        time_python(*sys.argv[1:])
    elif len(sys.argv) == 2:
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(sys.argv[1]), Path(scratch))
    else:
        sys.exit(__doc__)
