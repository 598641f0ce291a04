"""The cases that bindings/harness describes. MLZ_CASES names their table."""

import io
import os
from pathlib import Path
from typing import Any

import pytest

import mlz

ROWS = [line.split("\t") for line in Path(os.environ["MLZ_CASES"]).read_text().splitlines()]


def value_of(name: str, text: str) -> Any:
    if name == "dictionary":
        return mlz.MlzDict(Path(text).read_bytes())
    if name == "base":
        return mlz.MlzBase.open(text)
    return int(text) if text.isdigit() else text


def cases(job: str) -> pytest.MarkDecorator:
    found = []
    for kind, path, outcome, *named in ROWS:
        if kind == job:
            options = {name: value_of(name, text) for name, text in zip(named[::2], named[1::2], strict=True)}
            found.append(pytest.param(Path(path).read_bytes(), outcome, options, id=Path(path).name))
    assert found
    return pytest.mark.parametrize(("data", "outcome", "options"), found)


@cases("decode")
def test_each_pinned_stream_decodes(data: bytes, outcome: str, options: dict[str, Any]) -> None:
    expected = Path(outcome).read_bytes()
    assert mlz.decompress(data, **options) == expected
    with mlz.open(io.BytesIO(data), **options) as file:
        assert file.read() == expected
        file.seek(len(expected) // 2)
        assert file.read(100) == expected[len(expected) // 2 :][:100]

    pieces = []
    while data:
        decompressor = mlz.MlzDecompressor(**options)
        while not decompressor.eof:
            taken = 100 if decompressor.needs_input else 0
            assert data or not taken
            pieces.append(decompressor.decompress(data[:taken], 5000))
            data = data[taken:]
        data = decompressor.unused_data + data
    assert b"".join(pieces) == expected


@cases("record")
def test_each_pinned_record_decodes(data: bytes, outcome: str, options: dict[str, Any]) -> None:
    assert mlz.RecordDecompressor(**options).decompress(data) == Path(outcome).read_bytes()


@cases("refuse")
def test_each_damaged_stream_is_refused(data: bytes, outcome: str, options: dict[str, Any]) -> None:
    with pytest.raises(mlz.MlzError) as at_once:
        mlz.decompress(data, **options)
    with pytest.raises(mlz.MlzError) as in_a_file:
        mlz.open(io.BytesIO(data), **options).read()
    assert at_once.value.kind == in_a_file.value.kind == outcome
    assert isinstance(at_once.value, EOFError) == (outcome == "truncated")


@cases("encode")
def test_the_bytes_are_the_commands(data: bytes, outcome: str, options: dict[str, Any]) -> None:
    expected = Path(outcome).read_bytes()
    assert mlz.compress(data, **options) == expected
    packed = io.BytesIO()
    with mlz.open(packed, "w", threads=2, **options) as file:
        file.writelines(data[at : at + 999] for at in range(0, len(data), 999))
    assert packed.getvalue() == expected
