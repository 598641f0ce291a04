"""Training dictionaries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from . import _mlz

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


def train_dict(
    samples: Iterable[ReadableBuffer], dict_size: int = 65536, *, coding: Literal["dense", "light"] = "dense"
) -> _mlz.MlzDict:
    """Trains a dictionary with up to `dict_size` bytes of content. Each sample is one typical record or message."""
    return _mlz.train_dict(list(samples), dict_size, coding)
