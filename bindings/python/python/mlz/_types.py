"""The errors and the options."""

from typing import Literal, TypedDict

from ._mlz import MlzBase, MlzDict


class MlzError(Exception):
    """The input is damaged, foreign or over a limit, or needs another dictionary or base.

    `kind` is a word that never changes, such as "corrupt" or "size_limit". `offset` is where in the compressed input
    the fault lies, if it has a place.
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
    """The keywords beside `level`. Sizes are in bytes, and `None` is the default. A coder reads those it needs."""

    preset: Literal["files", "messages", "compact"] | None
    """What the rest start from: a window of 8 MiB, 256 KiB or 16 KiB."""
    coding: Literal["plain", "dense", "light"] | None
    """Dense is the smallest, and light the fastest to decode. A decoder reads any coding untold."""
    dictionary: MlzDict | None
    base: MlzBase | None
    """Makes an encoder write a patch from this old version, and lets a decoder apply it."""
    window: int | None
    """How far back a match may reach, up to 1 GiB."""
    parts: int | None
    """Cuts frames into parts of this size, for seeking and threads. 0 means four windows."""
    threads: int | None
    """By default 1. 0 means one for each core. A process must not fork while a coder has threads."""
    checksums: bool | None
    """False makes an encoder leave the blocks' checksums out, and lets a decoder accept that."""
    arm64: bool | None
    """Whether ARM64 code is filtered. By default only the light coding does so."""
    window_limit: int | None
    """The largest window that a decoder accepts: by default 128 MiB, and 8 MiB for messages."""
    size_limit: int | None
    """The most that a decoder gives out. By default there is no limit."""
    message_limit: int | None
    """The largest message or record: by default 8 MiB."""
    read_ahead_limit: int | None
    """The most memory for a decoder's threads: by default the window limit."""
