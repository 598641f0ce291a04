"""Streaming LZ compression on a multilayer suffix tree, in the shape of `lzma` and `compression.zstd`.

Every function and class takes the keywords of `Options`.
"""

from ._file import MlzFile, open
from ._mlz import (
    MessageCompressor,
    MessageDecompressor,
    MlzBase,
    MlzCompressor,
    MlzDecompressor,
    MlzDict,
    RecordCompressor,
    RecordDecompressor,
    __version__,
    compress,
    decompress,
    train_dict,
)
from ._types import MlzError, Options, TruncatedError

__all__ = [
    "MessageCompressor",
    "MessageDecompressor",
    "MlzBase",
    "MlzCompressor",
    "MlzDecompressor",
    "MlzDict",
    "MlzError",
    "MlzFile",
    "Options",
    "RecordCompressor",
    "RecordDecompressor",
    "TruncatedError",
    "__version__",
    "compress",
    "decompress",
    "open",
    "train_dict",
]
