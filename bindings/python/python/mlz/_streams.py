"""Moves compressed bytes between a file object and the native reader or writer.

A signal handler, and so a KeyboardInterrupt, can run between any two Python instructions. If that happened after a read
or write but before its result was recorded, bytes would be lost or written twice. So each transfer is one chain of
`map` objects, such as `next(map(record, map(file.read, [size])))`. The interpreter runs such a chain without executing
an instruction between its calls.
"""

from __future__ import annotations

import errno
import io
import sys
from collections.abc import Callable
from typing import Any

from ._mlz import Reader, Writer

# What a file object raises when it lacks a method, or has one that does not work.
_UNSUPPORTED = (AttributeError, NotImplementedError, OSError, TypeError, ValueError)

# A `BufferedWriter` takes all or none of a write that fits its buffer. By default, that is at least one page.
_ATOMIC_WRITE_BYTES = 4096


def _tell(file: Any) -> int | None:
    try:
        return int(file.tell())
    except _UNSUPPORTED:
        return None


def _is_seekable(file: Any) -> bool:
    try:
        return bool(file.seekable())
    except _UNSUPPORTED:
        return False


def _find_read1(file: Any) -> Callable[[int], Any] | None:
    """Returns the `read1` that belongs with `file.read`, if there is one. Unlike `read`, it does not wait on a pipe.

    A proxy or subclass may override `read`, to decrypt or to count, and still expose a `read1` that bypasses it.
    """
    owner = getattr(file.read, "__self__", None)
    if getattr(file.read, "__name__", None) == "read":
        for cls in type(owner).__mro__:
            if "read1" in vars(cls):
                return getattr(owner, "read1", None)
            if "read" in vars(cls):
                break
    return None


class Source:
    """A file of compressed bytes, from the position that it has now. It needs only a `read` method."""

    def __init__(self, file: Any) -> None:
        self.seekable = _is_seekable(file)
        self._file = file
        self._read1 = _find_read1(file)
        self._start = (_tell(file) or 0) if self.seekable else 0
        # The file's position relative to the start, or None if that is unknown.
        self._offset: int | None = 0

    def supply(self, reader: Reader, offset: int, size: int) -> bool:
        """Gives `reader` the bytes that it asked for. Returns False if the file is non-blocking and has none yet."""
        known, self._offset = self._offset, None
        if self.seekable and offset != known:
            self._file.seek(self._start + offset)
        count = None
        try:
            if self._read1:
                count = next(map(reader.supply, filter(None, map(self._read1, [size]))), None)
            # An empty result from `read1` means either the end of the file or no bytes yet. `read` tells them apart.
            if count is None:
                count = next(map(reader.supply, map(self._file.read, [size])))
        except BlockingIOError:
            return False
        self._offset = offset + (count or 0)
        return count is not None

    def locate_parts(self, reader: Reader) -> None:
        """Lets `reader` find the file's parts and frames. It does nothing if the file cannot tell its size."""
        if _tell(self._file) is None:
            return
        self._offset = None
        try:
            self._file.seek(0, io.SEEK_END)
        except _UNSUPPORTED:
            return
        size = max(self._file.tell() - self._start, 0)
        while request := reader.locate_parts(size):
            if not self.supply(reader, *request):
                raise no_input_yet()


def no_input_yet() -> BlockingIOError:
    return BlockingIOError(errno.EAGAIN, "no input yet")


def send(writer: Writer, file: Any) -> None:
    """Writes the output of `writer` to `file`. After an exception, `writer` still has what the file has not taken.

    A write that raises an exception may have taken some bytes. The count comes from a `BlockingIOError` or from the
    file's position. A file that has neither is assumed to have taken none.
    """
    while packed := writer.peek(sys.maxsize if not _is_buffered_pipe(file) else _ATOMIC_WRITE_BYTES):
        sent, position = writer.sent, None if type(file) is io.FileIO else _tell(file)
        try:
            if not isinstance(file, io.RawIOBase):
                # Such a file takes everything, and may return anything.
                next(zip(map(file.write, [packed]), map(writer.consume, [len(packed)]), strict=True))
            elif not next(map(writer.consume, map(file.write, [packed]))):
                raise BlockingIOError(errno.EAGAIN, "the file takes no more bytes", 0)
        except BaseException as error:
            taken = getattr(error, "characters_written", None)
            if taken is None and position is not None:
                taken = (_tell(file) or 0) - position
            if taken and writer.sent == sent and 0 < taken <= len(packed):
                writer.consume(taken)
            raise


def _is_buffered_pipe(file: Any) -> bool:
    return isinstance(file, io.BufferedWriter | io.BufferedRWPair) and not file.seekable()
