import subprocess
import sys
from pathlib import Path


def test_the_example_finds_its_row(tmp_path: Path) -> None:
    example = Path(__file__).parent.parent / "examples" / "orders.py"
    output = subprocess.check_output([sys.executable, "-B", example, tmp_path / "orders.csv.mlz"], text=True)
    assert output.startswith("560000 bytes in ")
    assert "012345,shipped,Rotterdam,4\n" in output
