"""`mlz.dask`, and the README's recipes for other libraries."""

import io
import random
import re
import runpy
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask
import dask.bag
import dask.dataframe
import fsspec.implementations.local
import pandas
import pytest
from dask.distributed import Client

import mlz
import mlz.dask

PART = 4096
PACKAGE = Path(__file__).parent.parent
CSV = "id,code,price\n" + "".join(f"{row},{'x' if row < 9 else 0}{row % 50},{row / 4}\n" for row in range(2000))


@pytest.fixture(autouse=True)
def run_tasks_here() -> Iterator[None]:
    with dask.config.set(scheduler="synchronous"):
        yield


def write(path: Path, text: str, **options: Any) -> Path:
    path.write_bytes(mlz.compress(text.encode(), 1, **{"parts": PART, **options}))
    return path


def awkward_lines(delimiter: str) -> list[str]:
    """Lines that end on, just before and just after the edges of parts, and some that span many parts."""
    choose = random.Random(1)
    sizes = [PART, PART - 1, PART + 2, PART - 1, 3 * PART, 12 * PART + 1, *choose.choices(range(2, 3000), k=30)]
    lines = [f"{number:x}".ljust(size, "-")[: size - len(delimiter)] + delimiter for number, size in enumerate(sizes)]
    return [*lines, delimiter, "né" * PART + delimiter, "no delimiter at the end" * 400]


def test_two_worker_processes_read_and_write(tmp_path: Path) -> None:
    lines, table = awkward_lines("\n"), pandas.read_csv(io.StringIO(CSV))
    example = runpy.run_path(str(PACKAGE / "examples" / "cluster.py"))
    example["write_orders"](tmp_path / "orders.mlz")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with (
        Client(n_workers=2, threads_per_worker=1, processes=True, **local) as client,
        dask.config.set(scheduler=client),
    ):
        assert len(client.nthreads()) == 2
        # The workers have not imported mlz.dask yet.
        dask.dataframe.from_pandas(table, 2).to_csv(tmp_path / "out-*.csv.mlz", compression="mlz", index=False)
        dask.bag.from_sequence(["a", "b"], npartitions=2).to_textfiles(str(tmp_path / "out-*.txt.mlz"))
        assert mlz.decompress((tmp_path / "out-1.txt.mlz").read_bytes()) == b"b"
        assert mlz.dask.read_csv(tmp_path / "out-*.csv.mlz").compute().values.tolist() == table.values.tolist()

        bag = mlz.dask.read_text(write(tmp_path / "lines.mlz", "".join(lines)), 2 * PART)
        assert bag.npartitions > 10
        assert bag.compute() == lines
        summary = example["summarize"](tmp_path / "orders.mlz")
        sums = pandas.read_csv(mlz.open(tmp_path / "orders.mlz")).groupby("city")["items"].sum()
        assert summary == f"4 partitions: {sums.to_dict()}"


@pytest.mark.parametrize("delimiter", ["\n", "\r\n", "<>"])
@pytest.mark.parametrize("blocksize", [1, 3 * PART, "1 MiB", None])
def test_every_line_appears_once(tmp_path: Path, delimiter: str, blocksize: Any) -> None:
    lines = awkward_lines(delimiter)
    path = write(tmp_path / "file.mlz", "".join(lines))
    assert mlz.dask.read_text(path, blocksize, linedelimiter=delimiter).compute() == lines


def test_joined_frames_empty_files_and_dictionaries(tmp_path: Path) -> None:
    options: Any = {"dictionary": mlz.MlzDict(b"some text", is_raw=True)}
    text = "".join(awkward_lines("\n"))
    frames = [(text[:9000], None), ("", PART), (text[9000:20_000], None), (text[20_000:], PART)]
    joined = b"".join(mlz.compress(piece.encode(), 1, parts=parts, **options) for piece, parts in frames)
    (tmp_path / "a.mlz").write_bytes(joined)
    write(tmp_path / "b.mlz", "")
    bag = mlz.dask.read_text(tmp_path / "*.mlz", 1, include_path=True, mlz_options=options)
    assert bag.compute() == [(line, str(tmp_path / "a.mlz")) for line in text.splitlines(keepends=True)]


class CountingFileSystem(fsspec.implementations.local.LocalFileSystem):  # type: ignore[misc]
    protocol, bytes_read = "counting", 0

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path.removeprefix("counting://")

    def _open(self, path: str, *_: Any, **__: Any) -> io.BytesIO:
        class File(io.BytesIO):
            def read(self, size: int | None = -1, /) -> bytes:
                data = super().read(size)
                CountingFileSystem.bytes_read += len(data)
                return data

        return File(Path(path).read_bytes())


def test_a_task_reads_its_own_parts_and_little_more(tmp_path: Path) -> None:
    fsspec.register_implementation("counting", CountingFileSystem, clobber=True)
    text = random.Random(1).randbytes(2_000_000).hex("\n", 40)
    path = write(tmp_path / "file.mlz", text, parts=1 << 18, preset="compact")
    CountingFileSystem.bytes_read, part_bytes = 0, path.stat().st_size / len(text) * (1 << 18)
    tasks = mlz.dask.read_text(f"counting://{path}", 1, collection=False)
    # The client reads the index, and checks it against the last two of the 16 parts.
    assert CountingFileSystem.bytes_read < 2.5 * part_bytes
    CountingFileSystem.bytes_read = 0
    lines = tasks[1].compute()
    assert 0.99 * part_bytes < CountingFileSystem.bytes_read < 1.2 * part_bytes
    assert "".join(lines) == text[text.index("\n", 1 << 18) + 1 : text.index("\n", 2 << 18) + 1]


def test_a_file_without_parts_is_one_partition(tmp_path: Path) -> None:
    path = write(tmp_path / "file.mlz", CSV, parts=None)
    for read, count in [(mlz.dask.read_text, 2001), (mlz.dask.read_csv, 2000)]:
        with pytest.warns(UserWarning, match="--parts"):
            collection = read(path, PART)
        assert (collection.npartitions, len(collection.compute())) == (1, count)


def test_a_fault_is_reported_with_its_file(tmp_path: Path) -> None:
    packed = bytearray(write(tmp_path / "file.mlz", CSV).read_bytes())
    (tmp_path / "truncated.mlz").write_bytes(packed[:-100])
    with pytest.raises(mlz.TruncatedError, match=r"truncated\.mlz"):
        mlz.dask.read_text(tmp_path / "truncated.mlz")
    packed[len(packed) // 3] ^= 1
    (tmp_path / "damaged.mlz").write_bytes(packed)
    with pytest.raises(mlz.MlzError, match=r"damaged\.mlz"):
        mlz.dask.read_text(tmp_path / "damaged.mlz", 1).compute()


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"usecols": ["price", "id"]},
        {"usecols": [1]},
        {"dtype": str},
        {"dtype": {"code": "category"}},
        {"header": None, "skiprows": 1},
        {"header": 0, "names": ["a", "b", "c"]},
        {"skiprows": range(1, 900), "dtype": {"code": str}},
    ],
)
def test_read_csv_agrees_with_pandas(tmp_path: Path, keywords: dict[str, Any]) -> None:
    frame = mlz.dask.read_csv(write(tmp_path / "file.mlz", CSV), PART, sample=500, **keywords)
    found, expected = frame.compute(), pandas.read_csv(io.StringIO(CSV), **keywords)
    assert frame.npartitions > 2
    assert (list(found), found.values.tolist()) == (list(expected), expected.values.tolist())


def test_read_csv_names_a_column_whose_type_changes(tmp_path: Path) -> None:
    path = write(tmp_path / "file.mlz", CSV + ",x,1\n")
    with pytest.raises(ValueError, match=r"column 'id' .* assume_missing"):
        mlz.dask.read_csv(path, PART, sample=500).compute()
    found = mlz.dask.read_csv(path, PART, sample=500, assume_missing=True, include_path_column=True).compute()
    assert (found["id"].isna().sum(), set(found["path"])) == (1, {str(path)})
    with pytest.raises(ValueError, match="nrows"):
        mlz.dask.read_csv(path, nrows=5)


def test_importing_mlz_needs_only_the_standard_library() -> None:
    program = """if True:
        import sys
        before = set(sys.modules)
        import mlz
        print({name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
        sys.modules["dask"] = None
        import mlz.dask
    """
    result = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True)
    assert result.stdout == "{'mlz'}\n"
    assert "pip install 'mlz-codec[dask]'" in result.stderr


def test_the_examples_in_the_readme_run(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    # One of the recipes registers this name itself.
    monkeypatch.delitem(fsspec.compression.compr, "mlz")
    monkeypatch.delitem(fsspec.utils.compressions, "mlz")
    examples, names = (
        re.findall(r"```python\n(.*?)```", (PACKAGE / "README.md").read_text(), re.DOTALL),
        dict[str, Any](),
    )
    assert len(examples) > 4
    for example in examples:
        exec(example, names)
