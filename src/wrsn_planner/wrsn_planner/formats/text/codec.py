"""Dataclasses to plain JSON values and back, guided by their annotations.

Every field is written, so that a later change of a default cannot change a stored plan. A field
that is missing takes its default, so that files from before a new field still open.
"""

import base64
import dataclasses
import numbers
import zlib
from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints

import numpy as np

from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError

T = TypeVar("T")
Decoder = Callable[[Any], Any]


def to_json(value: object) -> Any:
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, (tuple, list)):
        return [to_json(item) for item in value]
    if dataclasses.is_dataclass(value):
        names = _field_names(cast(Any, type(value)))
        return {name: to_json(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        packed = zlib.compress(value.astype("<f8").tobytes(), 1)
        return {"shape": list(value.shape), "zlib_float64": base64.b64encode(packed).decode()}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, numbers.Integral):
        return int(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def from_json(kind: type[T], data: object) -> T:
    """Raises InputError, naming the place in `data` that does not fit."""
    try:
        return cast(T, _decoder(cast(Any, kind))(data))
    except _Misfit as misfit:
        place = ".".join(reversed(misfit.keys)) or "the value"
        raise InputError(f"{place} {misfit}") from None


class _Misfit(Exception):
    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self.keys: list[str] = []


@cache
def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))


@cache
def _decoder(kind: Any) -> Decoder:
    origin, arguments = get_origin(kind), get_args(kind)
    if dataclasses.is_dataclass(kind):
        return _record(kind)
    if origin in (Union, UnionType):
        return _union(arguments)
    if origin is Literal:
        return lambda data: _checked(data, data in arguments, f"one of {arguments}")
    if origin is tuple:
        return _tuple(arguments)
    if origin is dict:
        item = _decoder(arguments[1])
        return lambda data: {key: _at(key, item, value) for key, value in _object(data).items()}
    if origin is np.ndarray or kind is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
        return _array
    if kind is float:
        return lambda data: _checked(data, type(data) in (float, int), "a number")
    if kind is int:
        return lambda data: int(
            _checked(data, type(data) in (float, int) and data % 1 == 0, "whole")
        )
    if kind in (str, bool):
        return lambda data: _checked(data, type(data) is kind, f"of type {kind.__name__}")
    raise TypeError(f"{kind} has no JSON form")


def _checked(data: Any, fits: bool, wanted: str) -> Any:
    if not fits:
        raise _Misfit(f"is {quoted(data)}, but must be {wanted}")
    return data


def _object(data: Any) -> dict[str, Any]:
    return cast(dict[str, Any], _checked(data, isinstance(data, dict), "an object"))


def _at(key: object, decoder: Decoder, data: Any) -> Any:
    try:
        return decoder(data)
    except _Misfit as misfit:
        misfit.keys.append(str(key))
        raise


def _record(kind: Any) -> Decoder:
    hints = get_type_hints(kind)
    decoders = {name: _decoder(hints[name]) for name in _field_names(kind)}
    required = {
        field.name
        for field in dataclasses.fields(kind)
        if field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING
    }

    def decode(data: Any) -> Any:
        if unknown := _object(data).keys() - decoders.keys():
            raise _Misfit(f"has the unknown key {quoted(min(unknown))}")
        if missing := required - data.keys():
            raise _Misfit(f"lacks the key {quoted(min(missing))}")
        return kind(**{key: _at(key, decoders[key], value) for key, value in data.items()})

    return decode


def _union(kinds: tuple[Any, ...]) -> Decoder:
    """Takes the first kind that fits; dataclasses tell themselves apart by their keys."""
    *others, last = (_decoder(kind) for kind in kinds if kind is not NoneType)

    def decode(data: Any) -> Any:
        if data is None and NoneType in kinds:
            return None
        for decoder in others:
            try:
                return decoder(data)
            except _Misfit:
                continue
        return last(data)

    return decode


def _tuple(kinds: tuple[Any, ...]) -> Decoder:
    decoders = [_decoder(kind) for kind in kinds if kind is not Ellipsis]

    def decode(data: Any) -> tuple[Any, ...]:
        _checked(data, isinstance(data, list), "a list")
        each = decoders * len(data) if kinds[-1] is Ellipsis else decoders
        _checked(data, len(data) == len(each), f"a list of {len(each)}")
        return tuple(_at(index, each[index], item) for index, item in enumerate(data))

    return decode


def _array(data: Any) -> Any:
    try:
        rows, columns = map(int, data["shape"])
        size = 8 * rows * columns
        if not 0 < size <= limits.FILE_BYTES:
            raise ValueError(size)
        raw = zlib.decompressobj().decompress(base64.b64decode(data["zlib_float64"]), size + 1)
        return np.frombuffer(raw, "<f8").reshape(rows, columns).copy()
    except (KeyError, TypeError, ValueError, zlib.error):
        raise _Misfit("is not a whole grid of numbers") from None
