"""The fields of a built-in variant's records, which an annotated class declares."""

import inspect
from collections.abc import Collection
from typing import Annotated, TypeVar, get_args

from numpy.typing import DTypeLike

from gossip.protocols.machine import Layout
from gossip.variants.fields import Fields, declared

_Kind = TypeVar("_Kind")
# A field of a link that adds up over a run, and so sets the size of roundings.
Total = Annotated[_Kind, "total"]


class TypedFields(dict[str, DTypeLike]):
    """The class's fields with their types, as `fields`, `link_fields` or `message_fields`.

    Rules for typed fields do their arithmetic by `protocols.weighing`, and so take matrices too.
    """

    def __init__(self, record: type) -> None:
        super().__init__(Layout.of(record).kinds)
        hints = inspect.get_annotations(record)
        self.totals = [name for name, hint in hints.items() if "total" in get_args(hint)]


def layout_of(group: str, fields: Fields, given: Collection[str] = ()) -> Layout:
    if isinstance(fields, TypedFields):
        return Layout(dict(fields))
    return declared(group, fields, given)


def totals_among(fields: Fields) -> list[str]:
    """Any field of a user's may be one."""
    return fields.totals if isinstance(fields, TypedFields) else list(fields)
