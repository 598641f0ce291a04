import array
import ctypes
import mmap
import pickle
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest

import mlz

ROWS = [b'{"id":%d,"state":"shipped","to":"Rotterdam","items":%d}' % (row, row % 7) for row in range(300)]
TEXT = b"\n".join(ROWS)
PACKED = mlz.compress(TEXT)


def test_any_buffer_is_taken() -> None:
    mapped = mmap.mmap(-1, 64)
    buffers: list[Any] = [
        bytearray(TEXT),
        memoryview(TEXT)[::3],
        memoryview(TEXT)[:60].cast("i", (3, 5)),
        array.array("d", range(100)),
        (ctypes.c_short * 9)(1, 2, 3),
        ctypes.c_int(7),
        mapped,
        bytearray(),
    ]
    for buffer in buffers:
        assert mlz.decompress(bytearray(mlz.compress(buffer))) == bytes(buffer)
    mapped.close()
    with pytest.raises(TypeError, match="bytes-like"):
        mlz.compress("text")  # type: ignore[arg-type]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"level": 10}, ValueError, "1 to 9"),
        ({"level": -1}, ValueError, "level cannot be -1"),
        ({"window": "8M"}, TypeError, "window must be an integer"),
        ({"parts": False}, TypeError, "parts must be a size"),
        ({"coding": "fast"}, ValueError, "plain, dense or light"),
        ({"preset": "huge"}, ValueError, "files, messages or compact"),
        ({"preset": 9}, TypeError, "pass level=9"),
        ({"compresslevel": 9}, TypeError, "pass level="),
        ({"dictionary": b"text"}, TypeError, "MlzDict"),
        ({"dictionary": mlz.MlzDict(b"a", is_raw=True), "coding": "plain"}, ValueError, "dictionary"),
        ({"levle": None}, TypeError, "no option 'levle'"),
    ],
)
def test_a_bad_option_is_named(options: dict[str, Any], error: type[Exception], words: str) -> None:
    with pytest.raises(error, match=words):
        mlz.compress(TEXT, **options)


def test_every_typed_option_exists_and_none_is_its_default() -> None:
    nones: dict[str, Any] = dict.fromkeys(mlz.Options.__annotations__)
    assert mlz.compress(TEXT, None, **nones) == PACKED


def test_a_limit_names_the_option_that_raises_it() -> None:
    assert mlz.decompress(PACKED, size_limit=len(TEXT)) == TEXT
    with pytest.raises(mlz.MlzError, match=f"limit of {len(TEXT) - 1}; the option size_limit raises it$"):
        mlz.decompress(PACKED, size_limit=len(TEXT) - 1)


def test_an_error_survives_pickling() -> None:
    with pytest.raises(mlz.TruncatedError) as raised:
        mlz.decompress(PACKED[:50])
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (type(copy), str(copy), copy.kind, copy.offset) == (mlz.TruncatedError, str(raised.value), "truncated", 50)


def test_the_decompressor_keeps_what_max_length_holds_back() -> None:
    decompressor = mlz.MlzDecompressor()

    def state() -> tuple[bool, bool, bytes]:
        return decompressor.needs_input, decompressor.eof, decompressor.unused_data

    assert (decompressor.decompress(PACKED[:20]), state()) == (b"", (True, False, b""))
    assert (decompressor.decompress(PACKED[20:] + b"one", 0), state()) == (b"", (False, False, b""))
    assert (decompressor.decompress(b"", max_length=10), state()) == (TEXT[:10], (False, False, b""))
    assert (decompressor.decompress(b"two"), state()) == (TEXT[10:], (False, True, b"onetwo"))
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_the_decompressor_goes_on_failing() -> None:
    decompressor = mlz.MlzDecompressor()
    for data in (b"\x1f\x8b\x08\x00", PACKED):
        with pytest.raises(mlz.MlzError, match="gzip"):
            decompressor.decompress(data)


def test_each_flush_makes_all_decodable() -> None:
    compressor, decompressor, receiver = mlz.MlzCompressor(), mlz.MlzDecompressor(), mlz.MessageDecompressor()
    modes = [compressor.FLUSH_BLOCK, compressor.FLUSH_MESSAGE, compressor.FLUSH_FRAME]
    for row, mode in zip(ROWS, modes, strict=False):
        assert not decompressor.eof
        packed = compressor.compress(row) + compressor.flush(mode)
        assert decompressor.decompress(packed) == row
        receiver.feed(packed)
    assert decompressor.eof
    assert list(receiver) == [ROWS[0] + ROWS[1], ROWS[2]]
    assert compressor.flush() == b""
    assert compressor.compress(TEXT, compressor.FLUSH_FRAME) == PACKED
    for bad in (compressor.CONTINUE, 4, -1):
        with pytest.raises(ValueError, match="flush"):
            compressor.flush(bad)


@pytest.mark.parametrize("options", [{}, {"coding": "light"}, {"parts": 4096}, {"parts": 4096, "threads": 2}])
def test_a_reused_compressor_writes_a_frame_for_an_empty_value(options: dict[str, Any]) -> None:
    compressor = mlz.MlzCompressor(**options)
    for value in (b"", b"one", b"", b"", b"two"):
        expected = mlz.compress(value, **options)
        assert compressor.compress(value, compressor.FLUSH_FRAME) == expected
        assert compressor.compress(value) + compressor.flush() == expected
        assert compressor.flush() == b""


def test_a_stream_that_is_slow_to_decode_is_still_checked() -> None:
    # This is large enough to be decoded in steps, between which signals are handled.
    data = TEXT * 150
    packed = mlz.compress(data, 1, coding="dense")
    assert mlz.decompress(packed) == data
    with pytest.raises(mlz.MlzError, match=r"checksum|damaged"):
        mlz.decompress(packed[:40] + bytes([packed[40] ^ 1]) + packed[41:])


def test_a_large_record_is_like_any_other() -> None:
    value = TEXT * 70
    assert mlz.RecordDecompressor().decompress(mlz.RecordCompressor(1).compress(value)) == value


def test_messages_come_whole_or_in_pieces() -> None:
    sender, whole, pieces = mlz.MessageCompressor(), mlz.MessageDecompressor(), mlz.MessageDecompressor()
    messages = [*ROWS, b""]
    sent = [sender.compress(message) for message in messages]
    assert len(sent[100]) < 20
    assert [whole.decompress(packed) for packed in sent] == messages
    whole.finish()

    wire, received = b"".join(sent), list[bytes]()
    for at in range(0, len(wire), 7):
        pieces.feed(wire[at : at + 7])
        received += pieces
    assert received == messages
    pieces.feed(sender.finish()[:-1])
    with pytest.raises(ValueError, match="not all of its messages"):
        pieces.finish()
    assert list(pieces) == []
    with pytest.raises(mlz.TruncatedError):
        pieces.finish()


def test_messages_before_a_fault_are_given() -> None:
    sender, receiver = mlz.MessageCompressor(), mlz.MessageDecompressor(message_limit=100)
    receiver.feed(sender.compress(ROWS[0]) + sender.compress(TEXT) + sender.compress(ROWS[1]))
    assert next(receiver) == ROWS[0]
    for call in (receiver.__next__, receiver.finish):
        with pytest.raises(mlz.MlzError, match="message_limit"):
            call()


@pytest.mark.parametrize("coding", ["dense", "light"])
def test_records_shrink_with_a_dictionary(coding: Any) -> None:
    trained = mlz.train_dict(iter(ROWS), 1024, coding=coding)
    copy = pickle.loads(pickle.dumps(trained))
    assert (copy.dict_id, copy.dict_content) == (trained.dict_id, trained.dict_content)
    record = mlz.RecordCompressor(dictionary=trained).compress(ROWS[7])
    assert len(record) < len(ROWS[7]) / 2
    assert mlz.RecordDecompressor(dictionary=copy).decompress(record) == ROWS[7]
    with pytest.raises(mlz.MlzError, match=f"{trained.dict_id:08x}"):
        mlz.RecordDecompressor().decompress(record)
    with pytest.raises(mlz.MlzError, match="damaged"):
        mlz.MlzDict(trained.dict_content[:-1])
    with pytest.raises(ValueError, match="samples"):
        mlz.train_dict([], coding=coding)


def test_a_patch_needs_its_base(tmp_path: Path) -> None:
    old, new = bytearray(TEXT), TEXT[:5000] + b"something new" + TEXT[5000:]
    base = mlz.MlzBase(old)
    old.clear()
    patch = mlz.compress(new, base=base)
    assert len(patch) < 100
    (tmp_path / "old").write_bytes(TEXT)
    for same in (mlz.MlzBase(TEXT), mlz.MlzBase.open(tmp_path / "old")):
        assert mlz.decompress(patch, base=same) == new
    for other in (None, mlz.MlzBase(new)):
        with pytest.raises(mlz.MlzError, match="base") as raised:
            mlz.decompress(patch, base=other)
        assert raised.value.kind == "base"
    with pytest.raises(FileNotFoundError):
        mlz.MlzBase.open(tmp_path / "none")


def test_a_base_survives_pickling(tmp_path: Path) -> None:
    (tmp_path / "old").write_bytes(TEXT)
    patch = mlz.compress(TEXT + b"more", base=mlz.MlzBase(TEXT))
    for base in (mlz.MlzBase(bytearray(TEXT)), mlz.MlzBase.open(tmp_path / "old")):
        pickled = pickle.dumps(base)
        copy = pickle.loads(pickled)
        assert (mlz.decompress(patch, base=copy), copy.path) == (TEXT + b"more", base.path)
    assert len(pickled) < 1000
    (tmp_path / "old").write_bytes(TEXT.upper())
    with pytest.raises(mlz.MlzError, match="changed"):
        pickle.loads(pickled)


def test_threads_may_share_a_coder() -> None:
    compressor, decompressor = mlz.RecordCompressor(), mlz.RecordDecompressor()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda row: decompressor.decompress(compressor.compress(row)), ROWS)) == ROWS


@pytest.mark.parametrize(
    "call",
    [
        lambda: mlz.compress(TEXT),
        lambda: mlz.decompress(PACKED),
        lambda: mlz.MlzCompressor().compress(TEXT, mlz.MlzCompressor.FLUSH_FRAME),
        lambda: mlz.MlzDecompressor().decompress(PACKED),
        lambda: mlz.train_dict(ROWS, 256),
    ],
)
def test_the_gil_is_released(call: Callable[[], object]) -> None:
    may_run, has_run = threading.Event(), list[bool]()
    other = threading.Thread(target=lambda: has_run.append(may_run.wait()))
    interval = sys.getswitchinterval()
    # With this interval, a thread gives up the GIL only of its own accord.
    sys.setswitchinterval(1000)
    try:
        other.start()
        may_run.set()
        deadline = time.monotonic() + 60
        while not has_run and time.monotonic() < deadline:
            call()
        assert has_run
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_memory_is_flat_over_100_000_calls() -> None:
    sender, receiver = mlz.MessageCompressor(1, preset="compact"), mlz.MessageDecompressor()

    def resident_bytes_after(rounds: int) -> int:
        for _ in range(rounds):
            packed = mlz.compress(bytearray(ROWS[0]), 1, preset="compact")
            mlz.decompress(packed)
            mlz.MlzDecompressor().decompress(packed)
            receiver.feed(sender.compress(ROWS[0]))
            next(receiver)
            try:
                mlz.decompress(packed[:9])
            except mlz.MlzError:
                continue
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE

    warm = resident_bytes_after(2000)
    # The smallest leak, one small object per round, would come to over 1.5 MiB.
    assert resident_bytes_after(100_000) - warm < 1 << 20
