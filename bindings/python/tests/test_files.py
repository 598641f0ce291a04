import csv
import io
import os
import pickle
import random
import tarfile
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
        assert file.seek(offset, whence) == plain.seek(offset, whence)
    with pytest.raises(ValueError, match="negative"):
        file.seek(-len(TEXT) - 1, io.SEEK_END)
    assert file.read() == plain.read()


def test_a_flush_crosses_a_pipe_at_once() -> None:
    ends = os.pipe()
    with open(ends[0], "rb") as source, open(ends[1], "wb") as sink, mlz.open(sink, "w") as writer:
        reader = mlz.open(source)
        for line in (b"one\n", b"two\n"):
            writer.write(line)
            writer.flush()
            assert reader.readline() == line
        assert (reader.seekable(), reader.tell(), writer.tell()) == (False, 8, 8)


def test_a_cut_file_gives_all_that_is_sound() -> None:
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


def test_short_writes_lose_nothing_and_a_failed_one_leaves_the_file_cut() -> None:
    sink = Narrow()
    with mlz.open(sink, "w") as file:
        file.write(b"one\n")
        file.flush()
        file.write(b"two\n")
        sink.fails = True
        with pytest.raises(OSError, match="full"):
            file.flush()
        sink.fails = False
        with pytest.raises(OSError, match="earlier write"):
            file.write(b"three\n")
    decompressor = mlz.MlzDecompressor()
    assert (decompressor.decompress(sink.taken), decompressor.eof) == (b"one\n", False)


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
