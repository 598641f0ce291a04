"""Compressed files, as file objects."""

from __future__ import annotations

import contextlib
import io
import operator
import os
import sys
import threading
import weakref
from typing import IO, TYPE_CHECKING, Any, Literal, TypeAlias, Unpack, overload

from ._mlz import AppendFile, MlzCompressor, Reader, Writer, after_fork
from ._streams import Source, no_input_yet, send
from ._types import MlzError, Options

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrOrBytesPath, SupportsRead, SupportsWrite

    File: TypeAlias = StrOrBytesPath | IO[bytes] | io.IOBase | SupportsRead[bytes] | SupportsWrite[bytes]

BinaryMode: TypeAlias = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode: TypeAlias = Literal["rt", "wt", "xt", "at"]

# Short writes are collected until they come to this many bytes, because each compression call releases the GIL.
_BATCH_BYTES = 16 << 10
# A long write is accepted in pieces of this size, so that little is left to compress after Ctrl-C.
_PIECE_BYTES = 256 << 10
_PEEK_BYTES = 64 << 10
_LAST_POSITION = 2**64 - 1


def _limit(size: int | None) -> int:
    """Converts a size for which None and negative numbers mean no limit."""
    return sys.maxsize if size is None or (size := operator.index(size)) < 0 else size


class MlzFile(io.BufferedIOBase):
    """A binary file that compresses what is written to it, or decompresses what is read from it.

    `file` is a path or a binary file object. A file object is left open. `mode` is "r", "w", "x" or "a", with an
    optional "b". Appending to a path locks the file, verifies all of it, and completes a last frame that a crash left
    unfinished.

    An exception from the underlying file or from a signal handler loses no data, and the file can still be used. A
    write that raised one may have accepted some or all of its bytes: `tell()` counts them.

    After a fork, a process that has not written to the file leaves it alone when it flushes or closes.
    """

    __module__ = "mlz"

    _file: Any = None
    _reader: Reader | None = None
    _writer: Writer | None = None
    _append_file: AppendFile | None = None
    _owns_file = False
    # Whether a seek has already looked for the file's parts.
    _has_located = False
    # Whether a non-blocking file has refused output that is still unsent.
    _is_blocked = False
    # Whether a write to the underlying file is in progress. Only a signal handler can see this set.
    _is_sending = False
    # Whether this process got the file through a fork, and has not written to it.
    _is_inherited = False

    def __init__(
        self, file: File, /, mode: BinaryMode = "r", *, level: int | None = None, **options: Unpack[Options]
    ) -> None:
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode = mode[0] + "b"
        self._lock = threading.RLock()
        reads = self._mode == "rb"
        if reads and level is not None:
            raise ValueError("a level has no use in reading")
        if reads:
            self._reader = Reader(**options)
        else:
            self._writer = Writer(level, **options)
        if isinstance(file, str | bytes | os.PathLike):
            self._file, self._owns_file = self._open_path(file, options), True
        elif hasattr(file, "read" if reads else "write"):
            self._file = file
        else:
            raise TypeError("file must be a path or a binary file object")
        if reads:
            self._source = Source(self._file)
        _files.add(self)

    def _open_path(self, path: StrOrBytesPath, options: Options) -> io.FileIO:
        """Opens the file without a buffer, so that every write reports exactly how much it took."""
        base = options.get("base")
        if self._writer and base and base.path and os.path.exists(path) and os.path.samefile(path, base.path):
            raise ValueError("a patch cannot be written over its own base")
        if self._mode != "ab":
            return io.FileIO(os.fspath(path), self._mode)
        append_file = AppendFile(os.fsdecode(path), **options)

        def opener(path: str, flags: int) -> int:
            if sys.platform == "win32":
                import msvcrt

                return msvcrt.open_osfhandle(append_file.duplicate(), flags)
            return append_file.duplicate()

        self._append_file = append_file
        return io.FileIO(os.fspath(path), self._mode, opener=opener)

    def _inherit(self) -> None:
        # The thread that held the lock may not exist in this process.
        self._lock, self._is_inherited, self._is_sending = threading.RLock(), True, False

    def _open_file(self) -> Any:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> Reader:
        if self._reader is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def _writing(self) -> Writer:
        if self._writer is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for writing")
        return self._writer

    def _compress(self, writer: Writer) -> None:
        """Does all the work that `writer` has queued, and sends its output to the file."""
        is_done = False
        # A signal handler that interrupts a send leaves its work queued, for the interrupted call or the next one.
        while not is_done and not self._is_sending and self._file is not None:
            is_done = writer.work()
            try:
                self._is_sending = True
                send(writer, self._file)
            finally:
                self._is_sending = False
        self._is_blocked = False

    def _accept(self, writer: Writer, data: ReadableBuffer) -> None:
        if writer.push(data) >= _BATCH_BYTES:
            try:
                self._compress(writer)
            except BlockingIOError:
                self._is_blocked = True

    def write(self, data: ReadableBuffer, /) -> int:
        """Accepts `data`, and returns its length. If it raises `BlockingIOError`, it has accepted nothing."""
        size = len(data) if type(data) is bytes else memoryview(data).nbytes
        with self._lock:
            writer = self._writer or self._writing()
            self._is_inherited = False
            if self._is_blocked:
                try:
                    self._compress(writer)
                except BlockingIOError as error:
                    error.characters_written = 0
                    raise
            if size <= _PIECE_BYTES:
                self._accept(writer, data)
                return size
            with memoryview(data) as view, view.cast("B") if view.c_contiguous else memoryview(bytes(view)) as flat:
                for start in range(0, size, _PIECE_BYTES):
                    with flat[start : start + _PIECE_BYTES] as piece:
                        self._accept(self._writing(), piece)
        return size

    def flush(self) -> None:
        """Makes everything written so far decodable, and ends a message."""
        file = self._open_file()
        if self._writer is None or self._is_inherited:
            return
        self._acquire()
        try:
            writer = self._writing()
            writer.flush(MlzCompressor.FLUSH_MESSAGE)
            self._compress(writer)
            if hasattr(file, "flush") and not self._is_sending:
                file.flush()
        finally:
            self._lock.release()

    def _acquire(self) -> None:
        # An exiting interpreter stops its daemon threads, and one of them may hold the lock for ever.
        if not self._lock.acquire(blocking=not sys.is_finalizing()):
            raise RuntimeError("a daemon thread was using this file when the interpreter began to exit")

    def close(self) -> None:
        """Ends the frame and closes the file.

        If a non-blocking file cannot take the last bytes, this raises `BlockingIOError` and can be called again.
        """
        if self._file is None:
            return
        if self._writer is None:
            # This takes no lock, because another thread may be waiting for input.
            self._release()
            return
        self._acquire()
        try:
            if self._is_sending:
                raise RuntimeError("reentrant call: a signal handler closed the file during a write to it")
            try:
                self._end_frame()
            except BlockingIOError:
                raise
            except BaseException:
                # This is the last chance for the accepted bytes, so it takes a second exception to give them up.
                try:
                    with contextlib.suppress(Exception):
                        self._end_frame()
                finally:
                    self._release()
                raise
            self._release()
        finally:
            self._lock.release()

    def _end_frame(self) -> None:
        if (writer := self._writer) and not self._is_inherited:
            writer.flush(MlzCompressor.FLUSH_FRAME)
            self._compress(writer)

    def _release(self) -> None:
        file, append_file = self._file, self._append_file
        self._file = self._reader = self._writer = self._append_file = None
        vars(self).pop("_source", None)
        if append_file:
            append_file.unlock()
        if self._owns_file and file is not None:
            file.close()

    def _decode_more(self, reader: Reader) -> bool:
        """Does one step of decoding. Returns False if that needs input which a non-blocking file does not have yet."""
        request = reader.advance()
        self._open_file()
        return request is None or self._source.supply(reader, *request) or reader.drain()

    def _read(self, least: int, most: int) -> bytes:
        with self._lock:
            reader = self._reading()
            while (data := reader.take(least, most)) is None:
                if not self._decode_more(reader):
                    if not reader.buffered:
                        raise no_input_yet()
                    least = 1
            return data

    def read(self, size: int | None = -1, /) -> bytes:
        """Reads `size` bytes, or all that are left if `size` is negative.

        A non-blocking file returns the bytes that are ready, and raises `BlockingIOError` if there are none.
        """
        size = _limit(size)
        return self._read(size, size)

    def read1(self, size: int | None = -1, /) -> bytes:
        """Reads up to `size` bytes, and waits for input only if no bytes are ready."""
        size = _limit(size)
        return self._read(min(size, 1), size)

    def readline(self, size: int | None = -1, /) -> bytes:
        """Reads one line. A non-blocking file raises `BlockingIOError` until the whole line has arrived."""
        size = sys.maxsize if size == -1 else _limit(size)
        with self._lock:
            reader = self._reader or self._reading()
            while (line := reader.take_line(size)) is None:
                if not self._decode_more(reader):
                    raise no_input_yet()
            return line

    def peek(self, size: int = 0, /) -> bytes:
        """Returns some of the next bytes without moving the position. The result is empty only at the end."""
        with self._lock:
            reader = self._reading()
            while (data := reader.peek(max(size, _PEEK_BYTES))) is None:
                if not self._decode_more(reader):
                    raise no_input_yet()
            return data

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        """Moves to a position in the decoded data, and returns it. The position is clamped to the data.

        In a file that was written with `parts`, a seek decodes at most one part. In any other file, and in a truncated
        one, it may decode from the start.
        """
        offset = operator.index(offset)
        with self._lock:
            reader = self._reading()
            if not self._source.seekable:
                raise io.UnsupportedOperation("the underlying file cannot seek")
            position = reader.position
            try:
                if whence == io.SEEK_CUR:
                    offset += position
                elif whence == io.SEEK_END:
                    offset += self._move_to(reader, _LAST_POSITION)
                elif whence != io.SEEK_SET:
                    raise ValueError(f"invalid whence: {whence}")
                return self._move_to(reader, min(max(offset, 0), _LAST_POSITION))
            except BaseException:
                reader.seek(position)
                raise

    def _move_to(self, reader: Reader, position: int) -> int:
        if position > 0 and not 0 <= position - reader.position <= reader.buffered and not self._has_located:
            # A truncated or damaged file is read from its start instead, and fails only where the fault is.
            with contextlib.suppress(MlzError):
                self._source.locate_parts(reader)
            self._has_located = True
        reader.seek(position)
        while not reader.is_position_valid:
            if not self._decode_more(reader):
                raise no_input_yet()
        return reader.position

    def tell(self) -> int:
        """Returns the position in the decoded data, or how many bytes were written since the file was opened."""
        with self._lock:
            return self._writer.accepted if self._writer else self._reading().position

    def readable(self) -> bool:
        self._open_file()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._source.seekable

    def fileno(self) -> int:
        return int(self._open_file().fileno())

    @property
    def closed(self) -> bool:
        return self._file is None

    @property
    def name(self) -> Any:
        return self._open_file().name

    @property
    def mode(self) -> str:
        return "rb" if self._mode == "rb" else "wb"


@overload
def open(
    file: File, /, mode: BinaryMode = "rb", *, level: int | None = None, **options: Unpack[Options]
) -> MlzFile: ...
@overload
def open(
    file: File,
    /,
    mode: TextMode,
    *,
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> io.TextIOWrapper: ...
def open(
    file: File,
    /,
    mode: Any = "rb",
    *,
    level: int | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[Options],
) -> MlzFile | io.TextIOWrapper:
    """Opens a compressed file in binary or text mode, as `lzma.open` does.

    Binary modes return an `MlzFile`. Text modes ("rt", "wt", "xt" and "at") wrap it in an `io.TextIOWrapper`.
    """
    if mode not in ("rt", "wt", "xt", "at"):
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("binary mode takes no encoding, errors or newline")
        return MlzFile(file, mode, level=level, **options)
    encoding = io.text_encoding(encoding)
    # This reports bad arguments before the file is opened, and so before it is emptied.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    # A wrapper that held text back would lose it if Ctrl-C interrupted the write that passes it on.
    return io.TextIOWrapper(
        MlzFile(file, mode[0], level=level, **options), encoding, errors, newline, write_through=True
    )


def _after_fork() -> None:
    after_fork()
    for file in _files:
        file._inherit()


_files: weakref.WeakSet[MlzFile] = weakref.WeakSet()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_after_fork)
