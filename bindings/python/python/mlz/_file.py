"""Compressed files, as file objects."""

from __future__ import annotations

import builtins
import errno
import io
import os
import sys
import threading
from typing import IO, TYPE_CHECKING, Any, Literal, TypeAlias, Unpack, overload

from ._mlz import MlzCompressor, Reader, open_append
from ._types import Options

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, StrOrBytesPath, WriteableBuffer

    File: TypeAlias = StrOrBytesPath | IO[bytes] | io.IOBase

BinaryMode: TypeAlias = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
TextMode: TypeAlias = Literal["rt", "wt", "xt", "at"]

_BUFFER_BYTES = 64 << 10


class _Decoded(io.RawIOBase):
    """The decoded bytes of a file, for a `BufferedReader` to wrap."""

    def __init__(self, file: Any, options: Options) -> None:
        self._seekable = hasattr(file, "seekable") and file.seekable()
        self._reader = Reader(file, file.tell() if self._seekable else 0, **options)
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._seekable

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        count = self._reader.readinto(buffer)
        self._position += count
        return count

    def readall(self) -> bytes:
        # The inherited one reads 8 KiB at a time.
        whole, piece = io.BytesIO(), memoryview(bytearray(_BUFFER_BYTES))
        while count := self.readinto(piece):
            whole.write(piece[:count])
        return whole.getvalue()

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            offset += self._reader.seek(None)
            self._reader.seek(self._position)
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid whence: {whence}")
        if offset < 0:
            raise ValueError(f"negative seek position: {offset}")
        if offset != self._position:
            self._position = self._reader.seek(offset)
        return self._position


def _open_path(path: StrOrBytesPath, mode: str, options: Options) -> IO[bytes]:
    base = options.get("base")
    if mode != "rb" and base and base.path and os.path.exists(path) and os.path.samefile(path, base.path):
        raise ValueError("a patch cannot be written over its own base")
    if mode != "ab":
        return builtins.open(path, mode)

    def opener(path: str, flags: int) -> int:
        handle = open_append(os.fsdecode(path), **options)
        if sys.platform == "win32":
            import msvcrt

            return msvcrt.open_osfhandle(handle, flags)
        return handle

    return builtins.open(path, mode, opener=opener)


class MlzFile(io.BufferedIOBase):
    """A binary file that compresses what is written to it, or decompresses what is read.

    `file` is a path, or a binary file object, which is left open. `mode` is "r", "w", "x" or "a", with an optional "b".
    Appending to a path locks and verifies the whole file, and finishes a last frame that a crash left open.

    A seek in a file that was written with `parts` decodes at most one part. In any other, it may decode from the start.
    """

    __module__ = "mlz"

    _file: Any = None
    _reader: io.BufferedReader | None = None
    _compressor: MlzCompressor | None = None
    _owns_file = False

    def __init__(
        self, file: File, /, mode: BinaryMode = "r", *, level: int | None = None, **options: Unpack[Options]
    ) -> None:
        if mode not in ("r", "rb", "w", "wb", "x", "xb", "a", "ab"):
            raise ValueError(f"invalid mode: {mode!r}")
        self._mode = mode[0] + "b"
        reads = self._mode == "rb"
        if reads and level is not None:
            raise ValueError("a level has no use in reading")
        if not reads:
            self._compressor = MlzCompressor(level, **options)
            # This checks the options before any file is emptied.
            self._compressor.compress(b"")
        if isinstance(file, str | bytes | os.PathLike):
            self._file, self._owns_file = _open_path(file, self._mode, options), True
        elif hasattr(file, "read" if reads else "write"):
            self._file = file
        else:
            raise TypeError("file must be a path or a binary file object")
        self._written = 0
        self._lock = threading.RLock()
        self._lost_bytes = False
        if reads:
            self._reader = io.BufferedReader(_Decoded(self._file, options), _BUFFER_BYTES)

    def _open_file(self) -> Any:
        if self._file is None:
            raise ValueError("I/O operation on closed file")
        return self._file

    def _reading(self) -> io.BufferedReader:
        if self._reader is None:
            self._open_file()
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader

    def _send(self, data: ReadableBuffer, mode: int) -> None:
        with self._lock:
            file = self._open_file()
            if self._compressor is None:
                raise io.UnsupportedOperation("the file is not open for writing")
            if self._lost_bytes:
                raise OSError("an earlier write failed, so nothing after it could be read")
            self._lost_bytes = True
            packed = self._compressor.compress(data, mode)
            while packed:
                count = file.write(packed)
                if not count and isinstance(file, io.RawIOBase):
                    raise BlockingIOError(errno.EAGAIN, "the file takes no more bytes")
                # Only a raw file may take a part, and not every other object returns a count.
                packed = packed[count:] if isinstance(file, io.RawIOBase) else b""
            self._lost_bytes = False

    def write(self, data: ReadableBuffer, /) -> int:
        size = memoryview(data).nbytes
        with self._lock:
            self._send(data, MlzCompressor.CONTINUE)
            self._written += size
        return size

    def flush(self) -> None:
        """Makes all that was written decodable, and ends a message."""
        file = self._open_file()
        if self._compressor is not None:
            self._send(b"", MlzCompressor.FLUSH_MESSAGE)
            if hasattr(file, "flush"):
                file.flush()

    def close(self) -> None:
        """Ends the frame, unless a write has failed: then the file is left to read as cut."""
        if self._file is None:
            return
        try:
            if self._compressor is not None and not self._lost_bytes:
                self._send(b"", MlzCompressor.FLUSH_FRAME)
        finally:
            file, self._file, self._reader, self._compressor = self._file, None, None, None
            if self._owns_file:
                file.close()

    def read(self, size: int | None = -1, /) -> bytes:
        return self._reading().read(size)

    def read1(self, size: int = -1, /) -> bytes:
        return self._reading().read1(size)

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        return self._reading().readinto(buffer)

    def readline(self, size: int | None = -1, /) -> bytes:
        return self._reading().readline(size)

    def peek(self, size: int = 0, /) -> bytes:
        return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        return self._reading().seek(offset, whence)

    def tell(self) -> int:
        return self._written if self.writable() else self._reading().tell()

    def readable(self) -> bool:
        self._open_file()
        return self._reader is not None

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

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
    """Opens an `MlzFile`, and with a "t" in `mode` wraps it in an `io.TextIOWrapper`."""
    if mode not in ("rt", "wt", "xt", "at"):
        if (encoding, errors, newline) != (None, None, None):
            raise ValueError("binary mode takes no encoding, errors or newline")
        return MlzFile(file, mode, level=level, **options)
    encoding = io.text_encoding(encoding)
    # This checks the arguments before any file is emptied.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    return io.TextIOWrapper(MlzFile(file, mode[0], level=level, **options), encoding, errors, newline)
