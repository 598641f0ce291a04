"""The errors and the options."""

from typing import Literal, TypedDict

from ._mlz import MlzBase, MlzDict


class MlzError(Exception):
    """The input is damaged, is in another format, exceeds a limit, or needs a different dictionary or base.

    `kind` is a stable name for the cause, such as "corrupt" or "size_limit". `offset` is the position of the fault in
    the compressed input, or None if the error has no position.
    """

    __module__ = "mlz"

    def __init__(self, message: str, kind: str = "corrupt", offset: int | None = None) -> None:
        super().__init__(message)
        self.kind = kind
        self.offset = offset


class TruncatedError(MlzError, EOFError):
    """The input ended before the stream did."""

    __module__ = "mlz"


class Options(TypedDict, total=False):
    """The keyword arguments other than `level`. Sizes are in bytes, and `None` selects the default.

    Compressors and decompressors accept all of them, so one set of options can be passed to both.
    """

    preset: Literal["files", "messages", "compact"] | None
    """The defaults for the other options. The three presets have windows of 8 MiB, 256 KiB and 16 KiB."""
    coding: Literal["plain", "dense", "light"] | None
    """"dense" gives the smallest output, and "light" decompresses fastest. A decompressor detects the coding."""
    dictionary: MlzDict | None
    """Helps short inputs to compress. The decompressor needs the same dictionary."""
    base: MlzBase | None
    """An old version of the data. A compressor writes a patch against it, and a decompressor applies the patch."""
    window: int | None
    """How far back a match may reach, up to 1 GiB."""
    parts: int | None
    """Splits the data into independent parts of this size, for seeking, threads and Dask. 0 means four windows."""
    threads: int | None
    """The default is 1, and 0 means one per core. An object that has used threads cannot be used after a fork."""
    checksums: bool | None
    """False makes a compressor omit the checksums of blocks, and makes a decompressor accept such input."""
    arm64: bool | None
    """Whether to filter ARM64 machine code so that it compresses better. By default, only the light coding does."""
    window_limit: int | None
    """The largest window that a decompressor accepts: by default 128 MiB, and 8 MiB for messages."""
    size_limit: int | None
    """The most bytes that a decompressor returns in total. By default there is no limit."""
    message_limit: int | None
    """The largest message or record: by default 8 MiB."""
    read_ahead_limit: int | None
    """The most memory for a decompressor's threads: by default the window limit."""
