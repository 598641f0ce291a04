import contextlib
import csv
import errno
import io
import lzma
import os
import pickle
import random
import tarfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

import mlz

TEXT = b"".join(b"%d %d\n" % (line, random.Random(line).getrandbits(40)) for line in range(30_000))


@pytest.fixture
def path(tmp_path: Path) -> Path:
    return tmp_path / "file.mlz"


@pytest.mark.parametrize("modes", [("w", "r"), ("w|", "r|")])
def test_tarfile(path: Path, modes: Any) -> None:
    with mlz.open(path, "wb", level=1) as file, tarfile.open(fileobj=file, mode=modes[0]) as archive:
        for name in ("a", "b"):
            member = tarfile.TarInfo(name)
            member.size = len(TEXT)
            archive.addfile(member, io.BytesIO(TEXT))
    with mlz.open(path) as file, tarfile.open(fileobj=file, mode=modes[1]) as archive:
        found = {member.name: content.read() for member in archive if (content := archive.extractfile(member))}
    assert found == {"a": TEXT, "b": TEXT}


def test_csv(path: Path) -> None:
    rows = [["née", "two\r\nlines"], ["1", ""]]
    with mlz.open(path, "wt", encoding="utf-8", newline="") as text:
        csv.writer(text).writerows(rows)
    with mlz.open(str(path), "rt", encoding="utf-8", newline="") as text:
        assert list(csv.reader(text)) == rows


def test_pickle(path: Path) -> None:
    with mlz.open(os.fsencode(path), "x", level=1) as file:
        pickle.dump({"text": pickle.PickleBuffer(TEXT)}, file, protocol=5)
        pickle.dump([1, 2], file)
    with mlz.open(path) as file:
        assert (pickle.load(file), pickle.load(file)) == ({"text": TEXT}, [1, 2])
    with pytest.raises(FileExistsError):
        mlz.open(path, "x")


def test_a_text_wrapper_tells_and_seeks() -> None:
    text = io.TextIOWrapper(mlz.open(io.BytesIO(mlz.compress(TEXT, 1))), "ascii")
    text.readline()
    place, rest = text.tell(), text.read()
    text.seek(place)
    assert text.read() == rest == TEXT.decode().partition("\n")[2]


class Counted(io.BytesIO):
    given = 0

    def read1(self, size: int | None = -1, /) -> bytes:
        data = super().read1(size)
        self.given += len(data)
        return data


def test_a_seek_reads_few_parts() -> None:
    packed = mlz.compress(TEXT * 8, 1, parts=32 << 10)
    source = Counted(packed)
    with mlz.open(source) as file:
        assert file.seek(-len(TEXT), io.SEEK_END) == 7 * len(TEXT)
        assert file.read(100) == TEXT[:100]
    assert 0 < source.given < len(packed) / 10
    assert not source.closed


@pytest.mark.parametrize("parts", [None, 16 << 10])
def test_seeks_agree_with_a_plain_file(parts: int | None) -> None:
    source, plain, choose = (
        io.BytesIO(b"before" + mlz.compress(TEXT, 1, parts=parts)),
        io.BytesIO(TEXT),
        random.Random(1),
    )
    source.seek(6)
    file = mlz.open(source)
    for _ in range(60):
        size, whence = choose.randrange(100_000), choose.randrange(3)
        assert (file.read(size), file.tell()) == (plain.read(size), plain.tell())
        offset = choose.randrange(len(TEXT) + 9999) - (0, plain.tell(), len(TEXT))[whence]
        assert file.seek(offset, whence) == plain.seek(min(plain.seek(offset, whence), len(TEXT)))
    assert file.read() == plain.read()
    assert file.seek(-len(TEXT) - 1, io.SEEK_END) == 0
    assert file.read() == TEXT


def test_a_flush_crosses_a_pipe_at_once() -> None:
    ends = os.pipe()
    with open(ends[0], "rb") as source, open(ends[1], "wb") as sink, mlz.open(sink, "w") as writer:
        reader = mlz.open(source)
        for line in (b"one\n", b"two\n"):
            writer.write(line)
            writer.flush()
            assert reader.readline() == line
        assert (reader.seekable(), reader.tell(), writer.tell()) == (False, 8, 8)


def test_a_truncated_file_gives_all_that_is_sound() -> None:
    file = mlz.open(io.BytesIO(mlz.compress(b"one\ntwo\n")[:-1]))
    assert (file.readline(), file.readline()) == (b"one\n", b"two\n")
    with pytest.raises(EOFError, match="cut"):
        file.readline()


def test_appending_finishes_an_open_frame_and_refuses_damage(path: Path) -> None:
    path.write_bytes(mlz.MlzCompressor().compress(b"one\n", mlz.MlzCompressor.FLUSH_BLOCK))
    with mlz.open(path, "at", encoding="ascii") as text:
        text.write("two\n")
    assert mlz.decompress(path.read_bytes()) == b"one\ntwo\n"

    damaged = bytearray(path.read_bytes())
    damaged[14] ^= 1
    path.write_bytes(damaged)
    with pytest.raises(mlz.MlzError):
        mlz.open(path, "a")
    assert path.read_bytes() == damaged


@pytest.mark.parametrize(
    ("mode", "arguments"),
    [
        ("w", {"level": 0}),
        ("w", {"coding": "plain", "dictionary": mlz.MlzDict(b"a", is_raw=True)}),
        ("w", {"encoding": "ascii"}),
        ("wt", {"encoding": "no such"}),
        ("w+", {}),
        ("wbt", {}),
        ("r", {"level": 1}),
    ],
)
def test_bad_arguments_leave_the_file_alone(path: Path, mode: Any, arguments: dict[str, Any]) -> None:
    path.write_bytes(b"precious")
    with pytest.raises((ValueError, LookupError)):
        mlz.open(path, mode, **arguments)
    assert path.read_bytes() == b"precious"


def test_a_patch_is_not_written_over_its_base(path: Path) -> None:
    path.write_bytes(b"precious")
    link = path.with_name("link")
    link.hardlink_to(path)
    with pytest.raises(ValueError, match="own base"):
        mlz.open(link, "w", base=mlz.MlzBase.open(path))
    assert path.read_bytes() == b"precious"


class Narrow(io.RawIOBase):
    """Takes three bytes at a time, and fails when told to."""

    taken, fails = b"", False

    def write(self, data: Any, /) -> int:
        if self.fails:
            raise OSError("the disk is full")
        self.taken += data[:3]
        return len(data[:3])

    def read(self, size: int = -1, /) -> bytes:
        raise KeyError("the file's own")


@pytest.mark.parametrize("recovers", [True, False])
def test_short_and_failed_writes_lose_nothing(recovers: bool) -> None:
    sink = Narrow()
    file = mlz.open(sink, "w")
    file.write(b"one\n")
    file.flush()
    file.write(b"two\n")
    sink.fails = True
    with pytest.raises(OSError, match="full"):
        file.flush()
    sink.fails = not recovers
    file.write(b"three\n")
    with contextlib.nullcontext() if recovers else pytest.raises(OSError, match="full"):
        file.close()
    assert file.closed
    decompressor = mlz.MlzDecompressor()
    assert decompressor.decompress(sink.taken) == (b"one\ntwo\nthree\n" if recovers else b"one\n")
    assert decompressor.eof == recovers


class OnlyRead:
    def __init__(self, packed: bytes) -> None:
        self.inner = io.BytesIO(packed)

    def read(self, size: int = -1, /) -> bytes:
        return self.inner.read(size)


class InheritsUnsupportedMethods(OnlyRead, io.BufferedIOBase):  # type: ignore[misc]
    pass


class InvertingProxy:
    """Overrides `read`, and forwards everything else, including `read1`."""

    TABLE = bytes(range(255, -1, -1))

    def __init__(self, packed: bytes) -> None:
        self.inner = io.BytesIO(packed.translate(self.TABLE))

    def read(self, size: int = -1, /) -> bytes:
        return self.inner.read(size).translate(self.TABLE)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.inner, name)


class OnlyRewinds(OnlyRead):
    def seekable(self) -> bool:
        return True

    def seek(self, offset: int) -> None:
        self.inner.seek(offset)


class SeekReturnsNone(OnlyRewinds):
    def seek(self, offset: int, whence: int = 0) -> None:
        self.inner.seek(offset, whence)

    def tell(self) -> int:
        return self.inner.tell()


@pytest.mark.parametrize("kind", [OnlyRead, InheritsUnsupportedMethods, InvertingProxy, OnlyRewinds, SeekReturnsNone])
@pytest.mark.parametrize("threads", [1, 2])
def test_any_file_object_that_lzma_takes_is_read(kind: Any, threads: int) -> None:
    model = lzma.LZMAFile(kind(lzma.compress(TEXT, preset=0)))  # noqa: SIM115
    file = mlz.open(kind(mlz.compress(TEXT, 1, parts=64 << 10)), threads=threads)
    assert (file.readline(), file.read()) == (model.readline(), model.read())
    if kind in (OnlyRead, InheritsUnsupportedMethods):
        with pytest.raises(io.UnsupportedOperation):
            file.seek(0)
        return
    for move in [(200_000, 0), (-150_000, 1), (-9, 2), (9, 2), (-1, 0), (10**9, 0), (-(10**9), 1), (0, 0)]:
        assert (file.seek(*move), file.read(20), file.tell()) == (model.seek(*move), model.read(20), model.tell())


@pytest.mark.parametrize("options", [{}, {"parts": 64 << 10}, {"parts": 64 << 10, "threads": 2}])
def test_seeks_work_in_the_sound_part_of_a_truncated_file(options: dict[str, Any]) -> None:
    compressor = mlz.MlzCompressor(1, **options)
    packed = compressor.compress(TEXT, compressor.FLUSH_BLOCK) + compressor.compress(TEXT[:99], compressor.FLUSH_BLOCK)
    file = mlz.open(io.BytesIO(packed[:-3]), **options)
    for position in (300_000, 7, len(TEXT) - 10):
        assert (file.seek(position), file.read(10)) == (position, TEXT[position:][:10])
    file.seek(1000)
    for move in [(len(TEXT) + 100, 0), (0, 2)]:
        with pytest.raises(mlz.TruncatedError):
            file.seek(*move)
    assert (file.tell(), file.read(10)) == (1000, TEXT[1000:1010])


@pytest.mark.parametrize("method", ["read", "read1", "readline"])
@pytest.mark.parametrize(("buffering", "size", "threads"), [(0, -1, 1), (-1, 100_000, 1), (0, 100_000, 2)])
def test_a_non_blocking_file_loses_nothing(method: str, buffering: int, size: int, threads: int) -> None:
    packed, pieces, ends = mlz.compress(TEXT, 1, parts=16 << 10), [], os.pipe()
    os.set_blocking(ends[0], False)
    with open(ends[0], "rb", buffering) as source, open(ends[1], "wb", 0) as sink:
        file = mlz.open(source, threads=threads)
        for start in range(0, len(packed), 30_000):
            sink.write(packed[start : start + 30_000])
            with pytest.raises(BlockingIOError):
                while piece := getattr(file, method)(size):
                    pieces.append(piece)
        assert b"".join(pieces) == TEXT
        assert method != "readline" or pieces == TEXT.splitlines(keepends=True)
        sink.close()
        assert file.read() == b""


@pytest.mark.parametrize("buffering", [0, -1])
def test_a_non_blocking_file_can_be_written(buffering: int) -> None:
    data, received, ends = random.Random(1).randbytes(900_000), bytearray(), os.pipe()
    os.set_blocking(ends[1], False)
    with open(ends[0], "rb", 0) as source, open(ends[1], "wb", buffering) as sink:

        def retry(call: Callable[..., object], *arguments: bytes) -> None:
            while True:
                try:
                    call(*arguments)
                    return
                except BlockingIOError:
                    received.extend(source.read(1 << 16))

        file = mlz.open(sink, "w", level=1)
        for start in range(0, len(data), 50_000):
            retry(file.write, data[start : start + 50_000])
        retry(file.close)
        retry(sink.flush)
        assert received
        sink.close()
        assert mlz.decompress(received + source.read()) == data


@pytest.mark.parametrize("call", [mlz.open, lambda path: mlz.open(path, "a"), mlz.MlzBase.open])
def test_an_os_error_has_its_number_and_file_name(tmp_path: Path, call: Callable[[Path], object]) -> None:
    for path, number in [(tmp_path / "no" / "file", errno.ENOENT), (tmp_path, errno.EISDIR)]:
        with pytest.raises(OSError) as raised:
            call(path)
        assert (raised.value.errno, raised.value.filename) == (number, str(path))


def test_a_files_own_exception_comes_through() -> None:
    with pytest.raises(KeyError, match="own"):
        mlz.open(Narrow()).read()


def test_wrong_use_raises_as_for_any_file(path: Path) -> None:
    with mlz.open(path, "w") as file:
        assert (file.mode, file.name, file.seekable()) == ("wb", str(path), False)
        with pytest.raises(io.UnsupportedOperation):
            file.read()
        with pytest.raises(TypeError):
            file.write("text")  # type: ignore[arg-type]
    with mlz.open(path) as file:
        assert file.read() == b""
        with pytest.raises(io.UnsupportedOperation):
            file.write(b"")
    file.close()
    for call in (file.read, file.tell, file.flush, file.fileno):
        with pytest.raises(ValueError, match="closed"):
            call()
