"""Columns: one array for each attribute of all offers, as NumPy in memory and as plain lists in JSON."""

import struct
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, count
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from schemas.arrays import Floats, Ints, Mask

Model = TypeVar("Model", bound=BaseModel)


def _unchecked(model: type[Model], **fields: Any) -> Model:
    """For columns made from checked ones."""
    made = model.__new__(model)
    made.__setstate__({"__dict__": fields, "__pydantic_fields_set__": set(fields)})  # Far quicker than model_construct.
    return made


def _column(dtype: type, kinds: str, json_type: str) -> tuple[PlainValidator, PlainSerializer, WithJsonSchema]:
    def validate(given: Any) -> Any:
        if type(given) is list and given and type(given[0]) is not bool:
            with suppress(struct.error):  # Thrice as fast as NumPy, which must first guess the type.
                given = np.frombuffer(struct.pack(f"{len(given)}{np.dtype(dtype).char}", *given), dtype).copy()
        array = np.asarray(given)
        if array.ndim != 1 or (len(array) and (array.dtype.kind not in kinds or not np.isfinite(array).all())):
            raise ValueError(f"expected a list of {json_type}s")
        return np.ascontiguousarray(array, dtype=dtype)

    schema = {"type": "array", "items": {"type": json_type}}
    # The array is left as it is, for orjson to write without making a list first.
    return PlainValidator(validate), PlainSerializer(lambda array: array, return_type=Any), WithJsonSchema(schema)


IntColumn = Annotated[Ints, *_column(np.int64, "iu", "integer")]
FloatColumn = Annotated[Floats, *_column(np.float64, "iuf", "number")]


class TextColumn(BaseModel, frozen=True):
    """Row i holds values[codes[i]], so that repeated text is stored once."""

    values: list[str]
    codes: IntColumn

    @model_validator(mode="after")
    def _codes_have_values(self) -> Self:
        if len(self.codes) and not 0 <= self.codes.min() <= self.codes.max() < len(self.values):
            raise ValueError("a code has no value")
        return self

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        index: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(index.__getitem__, texts), dtype=np.int64)
        return _unchecked(cls, values=list(index), codes=codes)

    @classmethod
    def filled(cls, text: str, rows: int) -> Self:
        return _unchecked(cls, values=[text], codes=np.zeros(rows, dtype=np.int64))

    @classmethod
    def joined(cls, columns: Sequence[Self]) -> Self:
        merged = cls.of(chain.from_iterable(column.values for column in columns))
        starts = np.cumsum([0] + [len(column.values) for column in columns])
        codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=False)])
        return _unchecked(cls, values=merged.values, codes=merged.codes[codes])

    def __len__(self) -> int:
        return len(self.codes)

    def at(self, row: int) -> str:
        return self.values[int(self.codes[row])]

    def rows_with(self, text: str) -> Ints:
        """For many look-ups: the first one makes an index."""
        code_of, order, starts = self._index
        return order[:0] if (code := code_of.get(text)) is None else order[starts[code] : starts[code + 1]]

    @cached_property
    def _index(self) -> tuple[dict[str, int], Ints, Ints]:
        starts = np.append(0, np.bincount(self.codes, minlength=len(self.values)).cumsum())
        return dict(zip(self.values, count(), strict=False)), self.codes.argsort(kind="stable"), starts

    def has(self, text: str) -> bool:
        return text in self.values and bool(self.where(text.__eq__).any())

    def take(self, rows: Ints | Mask) -> Self:
        codes, is_used = self.codes[rows], np.zeros(len(self.values), dtype=bool)
        is_used[codes] = True
        values = list(map(self.values.__getitem__, is_used.nonzero()[0].tolist()))
        return _unchecked(type(self), values=values, codes=(is_used.cumsum() - 1)[codes])

    def view(self, rows: Ints | Mask | slice) -> Self:
        """Like `take`, but quicker, as it keeps the values that no row uses any more."""
        return _unchecked(type(self), values=self.values, codes=self.codes[rows])

    def where(self, test: Callable[[str], bool]) -> Mask:
        return np.fromiter(map(test, self.values), dtype=bool, count=len(self.values))[self.codes]

    def mapped(self, change: Callable[[str], str]) -> Self:
        if (values := list(map(change, self.values))) == self.values:
            return self
        changed = self.of(values)
        return _unchecked(type(self), values=changed.values, codes=changed.codes[self.codes])


class Table(BaseModel):
    """Columns of equal length."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="after")
    def _equal_lengths(self) -> Self:
        if len({len(column) for _, column in self}) > 1:
            raise ValueError("the columns differ in length")
        return self

    def __len__(self) -> int:
        return len(next(iter(self))[1])

    @classmethod
    def build(cls, rows: int, **given: Any) -> Self:
        """A table from lists, arrays or one value for all rows. A column left out is its default, 0 or empty text."""
        columns: dict[str, Any] = {}
        for name, field in cls.model_fields.items():
            if name not in given and not field.is_required():
                continue
            if field.annotation is TextColumn:
                text = given.pop(name, "")
                if isinstance(text, str):
                    text = TextColumn.filled(text, rows)
                columns[name] = text if isinstance(text, TextColumn) else TextColumn.of(text)
            else:
                numbers = given.pop(name, 0)
                columns[name] = np.full(rows, numbers) if np.isscalar(numbers) else numbers
        if given:
            raise TypeError(f"{cls.__name__} has no column {', '.join(given)}")
        return cls.model_validate(columns)

    @classmethod
    def of_rows(cls, rows: Collection[dict[str, Any]]) -> Self:
        """Every row has the same columns."""
        return cls.build(len(rows), **{name: [row[name] for row in rows] for name in next(iter(rows), ())})

    @classmethod
    def joined(cls, tables: Sequence[Self]) -> Self:
        filled = [table for table in tables if len(table)]
        if len(filled) <= 1:
            return filled[0] if filled else cls.build(0)
        columns: dict[str, Any] = {}
        for name, first in filled[0]:
            parts = [getattr(table, name) for table in filled]
            columns[name] = TextColumn.joined(parts) if isinstance(first, TextColumn) else np.concatenate(parts)
        return _unchecked(cls, **columns)

    def columns(self, *names: str, rows: Ints | slice = slice(None)) -> dict[str, Any]:
        chosen = {name: getattr(self, name) for name in names}
        return {name: one.view(rows) if isinstance(one, TextColumn) else one[rows] for name, one in chosen.items()}

    def with_text(self, **texts: str) -> Self:
        """The table with one text in all rows of each of these columns."""
        return self.model_copy(update={name: TextColumn.filled(text, len(self)) for name, text in texts.items()})

    def take(self, rows: Ints | Mask) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        columns = {name: column.take(rows) if isinstance(column, TextColumn) else column[rows] for name, column in self}
        return _unchecked(type(self), **columns)
