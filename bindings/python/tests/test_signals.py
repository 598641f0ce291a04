"""An exception or a signal loses no accepted byte, and reaches the caller unchanged."""

import contextlib
import gc
import io
import itertools
import random
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

import pytest

import mlz

_RANDOM = random.Random(1)
LINES = [f"{number},{_RANDOM.getrandbits(64):x}\n" for number in range(20_000)]
TEXT = "".join(LINES).encode()


class Interrupt(BaseException):
    """Stands in for KeyboardInterrupt, which would stop pytest."""


@contextlib.contextmanager
def interrupted_by_signal(count: int) -> Iterator[None]:
    """Expects the body to run a signal handler `count` times. The last run raises `Interrupt`.

    Each run schedules the next, so a call that never checks for signals sees only one. The timer counts CPU time, so
    a busy machine cannot make it expire before the body has started.
    """
    runs = itertools.count(1)

    def handle(*_: object) -> None:
        if next(runs) == count:
            raise Interrupt
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)

    before = signal.signal(signal.SIGVTALRM, handle)
    try:
        with pytest.raises(Interrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


@contextlib.contextmanager
def interrupted_at_instruction(count: int) -> Iterator[list[Interrupt]]:
    """Raises `Interrupt` where a signal handler could: at the start of a function of mlz, or after a call in one."""
    points, raised = itertools.count(), list[Interrupt]()

    def profile(frame: FrameType, event: str, _: object) -> None:
        if event in ("call", "c_return") and frame.f_globals["__name__"].startswith("mlz.") and next(points) == count:
            raised.append(Interrupt())
            raise raised[0]

    # Python ignores an exception in a finalizer, so none may run meanwhile.
    gc.disable()
    sys.setprofile(profile)
    try:
        yield raised
    except Interrupt as error:
        assert [error] == raised
    else:
        assert not raised
    finally:
        sys.setprofile(None)
        gc.enable()


@pytest.mark.parametrize("mode", ["wb", "wt"])
@pytest.mark.parametrize("is_path", [True, False])
def test_an_interrupt_at_any_point_loses_no_accepted_write(tmp_path: Path, mode: Any, is_path: bool) -> None:
    path, pieces = tmp_path / "file", ["first\n", "long" * 5000, "last\n"]
    for count in itertools.count():
        accepted = ""
        with path.open("wb") as sink:
            file = mlz.open(path if is_path else sink, mode, level=1, preset="compact")
            with interrupted_at_instruction(count) as raised, file:
                for piece in pieces:
                    file.write(piece if mode == "wt" else piece.encode())
                    accepted += piece
                    if len(piece) > 100:
                        file.flush()
            file.close()
        written = mlz.decompress(path.read_bytes()).decode()
        assert written.startswith(accepted)
        assert written in ("", *itertools.accumulate(pieces))
        if not raised:
            assert count > 50
            break


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_a_real_signal_loses_no_accepted_line(tmp_path: Path, mode: Any) -> None:
    count = 0
    with interrupted_by_signal(3), mlz.open(tmp_path / "file", mode) as file:
        for line in itertools.cycle(LINES):
            file.write(line if mode == "wt" else line.encode())
            count += 1
    lines = mlz.decompress((tmp_path / "file").read_bytes()).decode().splitlines(keepends=True)
    assert len(lines) in (count, count + 1)
    assert lines == list(itertools.islice(itertools.cycle(LINES), len(lines)))


class FailsOnce(io.BytesIO):
    """Raises an exception in its second write, after taking a share of it."""

    def __init__(self, share: float) -> None:
        super().__init__()
        self.share, self.calls = share, itertools.count()

    def write(self, data: Any, /) -> int:
        if next(self.calls) == 1:
            super().write(data[: int(len(data) * self.share)])
            raise Interrupt
        return super().write(data)


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_write_that_fails_part_way_is_resumed(share: float) -> None:
    sink = FailsOnce(share)
    with pytest.raises(Interrupt), mlz.open(sink, "w", level=1) as file:
        file.write(TEXT)
    assert mlz.decompress(sink.getvalue()) == TEXT


class FailsEveryOtherRead:
    def __init__(self, packed: bytes) -> None:
        self.inner, self.calls = io.BytesIO(packed), itertools.count()

    def read(self, size: int = -1, /) -> bytes:
        if next(self.calls) % 2:
            raise Interrupt
        return self.inner.read(size)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_read_can_be_repeated_after_an_exception(threads: int) -> None:
    file, failures = mlz.open(FailsEveryOtherRead(mlz.compress(TEXT, 1, parts=16 << 10)), threads=threads), 0
    while True:
        try:
            assert file.read() == TEXT
            break
        except Interrupt:
            failures += 1
    assert failures > 2


def slow_input() -> bytes:
    return random.Random(2).randbytes(4_000_000).hex().encode()


def slow_stream() -> bytes:
    return mlz.compress(TEXT[:50_000], 1, coding="dense") * 1000


def test_an_interrupted_compressor_and_decompressor_can_go_on() -> None:
    compressor, decompressor = mlz.MlzCompressor(1, coding="dense"), mlz.MlzDecompressor()
    with interrupted_by_signal(1):
        compressor.compress(TEXT, compressor.FLUSH_FRAME)
    packed = compressor.compress(b"next", compressor.FLUSH_FRAME)
    with interrupted_by_signal(1):
        decompressor.decompress(packed)
    assert (decompressor.decompress(b""), decompressor.eof) == (TEXT, True)
    assert mlz.decompress(decompressor.unused_data) == b"next"


def test_a_handler_that_reenters_a_compressor_gets_an_error() -> None:
    compressor, data = mlz.MlzCompressor(), slow_input()
    before = signal.signal(signal.SIGVTALRM, lambda *_: compressor.flush())
    try:
        with pytest.raises(RuntimeError, match="reentrant"):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
            compressor.compress(data)
    finally:
        signal.signal(signal.SIGVTALRM, before)


# This comes last, because two of the calls leave a thread running, which the timer would count.
@pytest.mark.parametrize(
    ("make", "call"),
    [
        (slow_input, lambda data: mlz.compress(data, 9)),
        (slow_input, lambda data: mlz.compress(data, 4, threads=2)),
        (slow_input, lambda data: mlz.MlzCompressor(9).compress(data)),
        (slow_input, lambda data: mlz.RecordCompressor(9).compress(data[:1_100_000])),
        (slow_input, lambda data: mlz.train_dict([data[at : at + 1000] for at in range(0, 1_500_000, 1000)])),
        (slow_stream, mlz.decompress),
        (slow_stream, lambda packed: mlz.decompress(packed[:-1])),
    ],
)
def test_a_long_call_can_be_interrupted(make: Callable[[], bytes], call: Callable[[bytes], object]) -> None:
    data = make()
    with interrupted_by_signal(3):
        call(data)
