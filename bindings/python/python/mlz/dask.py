"""Reads large compressed text and CSV files in parallel with Dask. It needs the extra `mlz-codec[dask]`.

A file that was written with parts (`mlz --parts`, or `parts=0` in Python) has an index at its end. The client reads
that index, and gives each partition a run of consecutive parts. A worker opens the file through fsspec and decodes only
its own parts, plus as much of the following data as it needs to finish its last line.

Parts end in the middle of lines. So every partition but the first of its file drops its bytes up to and including the
first delimiter, and every partition but the last reads on to the first delimiter after its end. A partition that lies
inside one long line is empty.

Importing this module registers the compression "mlz" and the suffix ".mlz" with fsspec, so Dask can write such files.
"""

from __future__ import annotations

import copy
import copyreg
import functools
import io
import itertools
import math
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

try:
    import dask.bag
    import dask.base
    import dask.utils
    import fsspec.compression
    import fsspec.core
except ImportError as error:
    raise ImportError("mlz.dask needs Dask and fsspec: pip install 'mlz-codec[dask]'") from error

from ._file import BinaryMode, MlzFile
from ._mlz import Reader, decompress_part, decompress_part_prefix
from ._streams import Source
from ._types import MlzError, Options

if TYPE_CHECKING:
    import dask.dataframe
    import pandas

__all__ = ["read_csv", "read_text"]

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_DEFAULT_BLOCKSIZE = "64 MiB"
# How much of a part is read at first to finish a line. The amount doubles until it holds a whole block.
_FIRST_READ_BYTES = 16 << 10
# How many of the following parts a task knows of. Only for a longer line does a worker read the file's index.
_LOOKAHEAD_PARTS = 8
# From docs/format.md and docs/format-parts.md: where a frame's header has its flags, and how an index ends.
_FLAGS_OFFSET, _PARTS_FLAG, _INDEX_MAGIC = 5, 8, b"\xaeIDX"


class _Part(NamedTuple):
    start: int
    end: int
    decoded_size: int


class _Partition:
    """The lines that start in parts `first` up to `stop` of a file. At first it has no parts, and is the whole file."""

    def __init__(self, file: fsspec.core.OpenFile, options: Options, delimiter: bytes) -> None:
        self.file, self.options, self.delimiter = file, options, delimiter
        self.first = self.stop = self.part_count = 0
        # The partition's own parts, and the next few.
        self.parts: Sequence[_Part] = ()
        # Dask reuses results that have the same token, so a file that has changed must get another.
        self._token = dask.base.tokenize(file, file.fs.ukey(file.path), options, delimiter)

    def __dask_tokenize__(self) -> object:
        return self._token, self.first, self.stop

    def run(self, parts: Sequence[_Part], first: int, stop: int) -> _Partition:
        """Returns the partition for a run of the file's `parts`."""
        partition = copy.copy(self)
        partition.first, partition.stop, partition.part_count = first, stop, len(parts)
        partition.parts = parts[first : stop + _LOOKAHEAD_PARTS]
        return partition

    def _following_parts(self) -> Iterator[_Part]:
        yield from self.parts[self.stop - self.first :]
        if (known := self.first + len(self.parts)) < self.part_count:
            yield from _list_parts(self.file, self.options)[known:]

    def read(self) -> bytes:
        with self.file.fs.open(self.file.path, "rb") as file:
            if not self.parts:
                return MlzFile(file, **self.options).read()
            data = bytearray()
            for part in self.parts[: self.stop - self.first]:
                data += self._decode(file, part)
            size, following = len(data), self._pieces(file, self._following_parts())

            def line_start(offset: int, limit: float) -> int | None:
                """The end of the first delimiter that starts at `offset` or later, but before `limit`."""
                while (found := data.find(self.delimiter, offset)) < 0:
                    offset = max(offset, len(data) - len(self.delimiter) + 1)
                    if offset >= limit or (piece := next(following, None)) is None:
                        return None
                    data.extend(piece)
                return found + len(self.delimiter) if found < limit else None

            start = line_start(0, size) if self.first else 0
            if start is None:
                return b""
            end = line_start(size, math.inf)
            return bytes(memoryview(data)[start:end])

    def prefixes(self, size: int) -> Iterator[bytes]:
        """Yields ever longer runs of whole lines from the start of the file, the first from `size` bytes."""
        with self.file.fs.open(self.file.path, "rb") as file, MlzFile(file, **self.options) as decoded:
            data = decoded.read(size)
            while decoded.peek():
                yield data[: data.rfind(self.delimiter) + 1]
                data += decoded.read(len(data) + 1)
            yield data

    def _decode(self, file: Any, part: _Part) -> bytes:
        file.seek(part.start)
        return self._verify(file.read(part.end - part.start), part)

    def _verify(self, packed: bytes, part: _Part) -> bytes:
        place = f"{self.file.path}: in the part at offset {part.start}"
        try:
            data = decompress_part(packed, **self.options)
        except MlzError as error:
            offset = None if error.offset is None else part.start + error.offset
            raise type(error)(f"{place}: {error}", error.kind, offset) from None
        if len(data) != part.decoded_size:
            raise MlzError(f"{place}: the part does not match the index", "corrupt", part.start)
        return data

    def _pieces(self, file: Any, parts: Iterable[_Part]) -> Iterator[bytes]:
        """Yields the decoded bytes of `parts`, and reads little more of the file than has been asked for."""
        for part in parts:
            file.seek(part.start)
            packed, given, size = b"", 0, _FIRST_READ_BYTES
            while size < part.end - part.start:
                packed += file.read(size - len(packed))
                data = decompress_part_prefix(packed, **self.options)
                yield data[given:]
                given, size = len(data), 2 * size
            yield self._verify(packed + file.read(part.end - part.start - len(packed)), part)[given:]


def _list_parts(file: fsspec.core.OpenFile, options: Options) -> list[_Part]:
    """Returns the file's parts, or none if it was written without."""
    with file.fs.open(file.path, "rb") as packed:
        # Listing a file that has no index would read all of it, so look at its two ends first.
        flags = packed.read(_FLAGS_OFFSET + 1)[_FLAGS_OFFSET:]
        packed.seek(0, io.SEEK_END)
        packed.seek(max(packed.tell() - len(_INDEX_MAGIC), 0))
        has_parts = packed.read() == _INDEX_MAGIC or (flags and flags[0] & _PARTS_FLAG)
        packed.seek(0)
        reader = Reader(**options)
        try:
            if has_parts:
                Source(packed).locate_parts(reader)
        except MlzError as error:
            raise type(error)(f"{file.path}: {error}", error.kind, error.offset) from None
        return list(map(_Part._make, reader.parts()))


def _split(whole: _Partition, blocksize: int | None, head_size: int = 0) -> list[_Partition]:
    """Splits a file into runs of parts that decode to at most `blocksize` bytes, or into single parts that are larger.

    The first partition holds at least `head_size` bytes.
    """
    if blocksize is None:
        return [whole]
    parts = _list_parts(whole.file, whole.options)
    if not parts:
        advice = "compress it with `mlz --parts`, or parts=0 in Python, so that it can be split"
        warnings.warn(f"{whole.file.path} has no parts, so one worker reads all of it; {advice}", stacklevel=3)
        return [whole]
    starts, size = [0], 0
    for number, part in enumerate(parts):
        if size > 0 and size + part.decoded_size > blocksize and (len(starts) > 1 or size >= head_size):
            starts.append(number)
            size = 0
        size += part.decoded_size
    return [whole.run(parts, first, stop) for first, stop in itertools.pairwise([*starts, len(parts)])]


def _whole_files(
    urlpath: Paths, storage_options: dict[str, Any] | None, options: Options | None, delimiter: bytes
) -> list[_Partition]:
    files = fsspec.core.open_files(urlpath, "rb", **(storage_options or {}))
    if not files:
        raise FileNotFoundError(f"{urlpath} matches no files")
    return [_Partition(file, options or {}, delimiter) for file in files]


def _parse_blocksize(blocksize: int | str | None, encoding: str) -> int | None:
    if blocksize is None:
        return None
    if not "a\n".encode(encoding).endswith(b"a\n"):
        raise ValueError(f"text in {encoding} cannot be split at a byte; pass blocksize=None")
    size = int(dask.utils.parse_bytes(_DEFAULT_BLOCKSIZE if blocksize == "default" else blocksize))
    if size <= 0:
        raise ValueError(f"blocksize must be positive, not {blocksize!r}")
    return size


def _encode_delimiter(delimiter: str | None, encoding: str) -> bytes:
    # An encoding such as utf-8-sig starts every result with a byte order mark.
    return (delimiter or "\n").encode(encoding).removeprefix("".encode(encoding))


def _lines(
    partition: _Partition, *, encoding: str, errors: str, linedelimiter: str | None, include_path: bool
) -> list[Any]:
    data = partition.read()
    if linedelimiter in (None, "", "\n", "\r", "\r\n"):
        lines = list(io.TextIOWrapper(io.BytesIO(data), encoding, errors, linedelimiter))
    else:
        *complete, last = data.decode(encoding, errors).split(linedelimiter)
        lines = [f"{line}{linedelimiter}" for line in complete] + ([last] if last else [])
    return [(line, partition.file.path) for line in lines] if include_path else lines


def read_text(
    urlpath: Paths,
    blocksize: int | str | None = _DEFAULT_BLOCKSIZE,
    *,
    encoding: str = "utf-8",
    errors: str = "strict",
    linedelimiter: str | None = None,
    collection: bool = True,
    storage_options: dict[str, Any] | None = None,
    include_path: bool = False,
    mlz_options: Options | None = None,
) -> Any:
    """Reads the lines of compressed files into a Dask bag, as `dask.bag.read_text` does.

    `urlpath` is a path, URL or glob pattern, or a list of them. `blocksize` is the most decoded bytes in a partition,
    such as 2**26 or "64 MiB", but a partition always has at least one part. With None, each file is one partition.
    `mlz_options` holds any options that decoding needs, such as a dictionary. With `collection=False`, the result is a
    list of delayed partitions.
    """
    size, partitions = _parse_blocksize(blocksize, encoding), []
    for whole in _whole_files(urlpath, storage_options, mlz_options, _encode_delimiter(linedelimiter, encoding)):
        partitions += _split(whole, size)
    read = functools.partial(
        _lines, encoding=encoding, errors=errors, linedelimiter=linedelimiter, include_path=include_path
    )
    tasks = list(map(dask.delayed(read, name=f"read-mlz-{dask.base.tokenize(read)}", pure=True), partitions))
    return dask.bag.from_delayed(tasks) if collection else tasks


@dataclass(frozen=True)
class _Table:
    """How to parse the partitions of CSV files, so that they all agree with `empty`, a table with no rows."""

    empty: pandas.DataFrame
    keywords: dict[str, Any]
    path_column: str | None

    def parse(self, partition: _Partition, names: list[Any] | None) -> pandas.DataFrame:
        import pandas

        keywords = self.keywords
        if partition.first:
            keywords = {**keywords, "header": None, "skiprows": None, "names": names}
        try:
            frame = pandas.read_csv(io.BytesIO(partition.read()), **keywords)
        except pandas.errors.EmptyDataError:
            return self.empty.copy()
        if frame.empty:
            return self.empty.copy()
        if self.path_column:
            paths = pandas.Series(partition.file.path, frame.index, self.empty[self.path_column].dtype)
            frame[self.path_column] = paths
        if set(frame.columns) != set(self.empty.columns):
            raise ValueError(f"{partition.file.path} has the columns {list(frame)}, not {list(self.empty)}")
        for name, expected in self.empty.dtypes.items():
            found = frame[name].dtype
            if found == expected:
                continue
            if isinstance(expected, pandas.CategoricalDtype):
                frame[name] = frame[name].astype("category")
                continue
            is_widening = expected.kind == "O" or (found.kind, expected.kind) in (("i", "f"), ("u", "f"), ("M", "M"))
            if not is_widening and not (expected.kind in "fM" and frame[name].isna().all()):
                advice = f"pass dtype={{{name!r}: '{found}'}}, or assume_missing=True for integers with gaps"
                raise ValueError(f"column {name!r} is {expected} in the sample but {found} later on; {advice}")
            frame[name] = frame[name].astype(expected)
        return frame[self.empty.columns]


def _sample(whole: _Partition, size: int, keywords: dict[str, Any]) -> tuple[bytes, pandas.DataFrame]:
    """Returns enough of the start of a file to hold its header, its skipped rows and some data, and that parsed."""
    import pandas

    skipped = keywords.get("skiprows")
    last_skipped = max(skipped, default=0) if isinstance(skipped, Iterable) else 0
    data = b""
    for data in whole.prefixes(size):
        try:
            if data.count(whole.delimiter) > last_skipped and len(
                head := pandas.read_csv(io.BytesIO(data), **keywords)
            ):
                return data, head
        except (pandas.errors.EmptyDataError, pandas.errors.ParserError, UnicodeError):
            continue
    return data, pandas.read_csv(io.BytesIO(data), **keywords)


def _fix_types(head: pandas.DataFrame, keywords: dict[str, Any], assume_missing: bool) -> list[Any]:
    """Adjusts the sample's column types and `keywords` so that they suit every partition.

    Returns the categorical columns whose categories the caller did not give, and which may differ between partitions.
    """
    import pandas

    given = keywords.get("dtype")
    given = dict(given) if isinstance(given, dict) else {} if given is None else dict.fromkeys(head, given)
    open_categories = []
    for name, dtype in head.dtypes.items():
        values = head[name]
        if isinstance(dtype, pandas.CategoricalDtype) and getattr(given.get(name), "categories", None) is None:
            open_categories.append(name)
            values = dtype.categories
        elif name in given or name in (keywords.get("converters") or ()):
            continue
        # A partition in which a text column holds only digits must not parse them as numbers.
        if pandas.api.types.infer_dtype(values) == "string":
            given[name] = values.dtype
        elif assume_missing and dtype.kind in "iu":
            head[name] = values.astype(float)
    keywords["dtype"] = given
    return open_categories


def read_csv(
    urlpath: Paths,
    blocksize: int | str | None = _DEFAULT_BLOCKSIZE,
    *,
    sample: int = 256_000,
    assume_missing: bool = False,
    storage_options: dict[str, Any] | None = None,
    include_path_column: bool | str = False,
    mlz_options: Options | None = None,
    **keywords: Any,
) -> dask.dataframe.DataFrame:
    """Reads compressed CSV files into a Dask DataFrame, as `dask.dataframe.read_csv` does.

    `urlpath`, `blocksize` and `mlz_options` are as for `read_text`, and other keywords go to `pandas.read_csv`. The
    column types are inferred from the first `sample` bytes. Pass `dtype` where later rows differ, or `assume_missing`
    to read all integer columns as floats.

    As in Dask, files are split at line ends, so a file with line breaks inside quoted fields needs `blocksize=None`.
    """
    import dask.dataframe
    import dask.dataframe.utils
    import pandas

    for name in ("chunksize", "iterator", "nrows", "skipfooter"):
        if keywords.get(name):
            raise ValueError(f"{name} does not apply to a file that is read in partitions")
    if keywords.get("index_col") is not None and keywords["index_col"] is not False:
        raise ValueError("index_col is not supported; call set_index on the result")
    encoding = keywords.get("encoding") or "utf-8"
    size = _parse_blocksize(blocksize, encoding)
    if size and (callable(keywords.get("skiprows")) or isinstance(keywords.get("header"), list | tuple)):
        raise ValueError("a function as skiprows, or a header of several rows, needs blocksize=None")
    wholes = _whole_files(urlpath, storage_options, mlz_options, (keywords.get("lineterminator") or "\n").encode())
    first_sample = _sample(wholes[0], sample, keywords)

    partitions: list[_Partition] = []
    names: list[list[Any] | None] = []
    # Rows that are skipped must all lie in the first partition, as must the header that follows them.
    has_preamble = any(keywords.get(name) not in (None, 0, "infer") for name in ("skiprows", "header", "comment"))
    for whole in wholes:
        data, file_names = b"", keywords.get("names")
        if size:
            data, _ = first_sample if whole is wholes[0] else _sample(whole, sample, keywords)
        if size and file_names is None:
            selecting = ("usecols", "dtype", "converters", "parse_dates")
            layout = {name: value for name, value in keywords.items() if name not in selecting}
            file_names = list(pandas.read_csv(io.BytesIO(data), **{**layout, "nrows": 1}).columns)
        runs = _split(whole, size, len(data) if has_preamble else 0)
        partitions += runs
        names += [file_names] * len(runs)

    head, open_categories = first_sample[1], _fix_types(first_sample[1], keywords, assume_missing)
    empty = head.iloc[:0].copy()
    path_column = "path" if include_path_column is True else include_path_column or None
    if path_column:
        if path_column in empty:
            raise ValueError(f"the files already have a column {path_column!r}; give include_path_column another name")
        empty[path_column] = pandas.Categorical([], list(dict.fromkeys(whole.file.path for whole in wholes)))
    table = _Table(empty, keywords, path_column)
    meta = dask.dataframe.utils.clear_known_categories(empty, cols=open_categories)
    return dask.dataframe.from_map(table.parse, partitions, names, meta=meta, label="read-mlz", enforce_metadata=False)


def _open_for_fsspec(file: Any, mode: BinaryMode = "rb", **options: Any) -> MlzFile:
    """Files are written with parts, so that they can be read in parallel again."""
    return MlzFile(file, mode, **(options if mode.startswith("r") else {"parts": 0, **options}))


def _rebuild(make: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    return make(*arguments)


def _reduce_open_file(file: fsspec.core.OpenFile) -> Any:
    """Pickles an `OpenFile` so that a worker which needs the compression "mlz" imports this module to register it."""
    make, arguments, *rest = file.__reduce__()
    return (_rebuild, (make, arguments), *rest) if file.compression == "mlz" else (make, arguments, *rest)


fsspec.compression.register_compression("mlz", _open_for_fsspec, "mlz", force=True)
copyreg.pickle(fsspec.core.OpenFile, _reduce_open_file)
