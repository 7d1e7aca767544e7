"""Sets of functions, by their names and as the bits of a number."""

from collections import Counter
from collections.abc import Iterable, Iterator

from modfolio.core.text import join_functions, split_functions

Mix = tuple[str, ...]
"""Sorted."""


class Numbering:
    """A bit for each function of some mixes. Rare ones come first, as they leave fewest choices."""

    def __init__(self, mixes: Iterable[Mix]) -> None:
        uses = Counter(name for mix in mixes for name in mix)
        self.names = sorted(uses, key=lambda name: (uses[name], name))
        self._bit = {name: 1 << index for index, name in enumerate(self.names)}

    def knows(self, mix: Iterable[str]) -> bool:
        return all(name in self._bit for name in mix)

    def mask(self, mix: Iterable[str]) -> int:
        return sum(map(self._bit.__getitem__, mix))

    def mix(self, mask: int) -> Mix:
        return tuple(sorted(self.names[bit] for bit in bits(mask)))


def bits(mask: int) -> Iterator[int]:
    """The positions of the bits that are set, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def variant_name(mix: Mix) -> str:
    """What stands for a mix that is no product's, in an order history and in results."""
    return f"new({join_functions(mix)})"


def mix_named(name: str) -> Mix:
    """The inverse of `variant_name`."""
    return tuple(sorted(filter(None, split_functions(name.removeprefix("new(")[:-1]))))
