"""A dictionary that cannot change, so that it can be hashed and shared."""

from typing import Any, NoReturn, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class FrozenDict(dict[Key, Value]):
    """Make an edited copy with `frozen | {key: value}`."""

    def _refuse(self, *_args: Any, **_keywords: Any) -> NoReturn:
        raise TypeError("A scenario cannot be changed. Make a copy with dataclasses.replace.")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[type, tuple[dict[Key, Value]]]:
        return type(self), (dict(self),)
