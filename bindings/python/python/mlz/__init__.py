"""The mlz compressor, with an interface like that of `lzma` and `compression.zstd`.

Use `compress` and `decompress` for data in memory, and `open` for files. These functions, and all compressor and
decompressor classes, take the keyword arguments that `Options` lists. `mlz.dask` reads large files on a cluster.
"""

from . import _mlz
from ._dictionary import train_dict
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

_mlz.load_exceptions()
