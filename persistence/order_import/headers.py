"""What the words in a column's header suggest, however the header joins them."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from modfolio.persistence.order_import import vocabulary as v


class Sense(Enum):
    """What a header speaks of."""

    UNKNOWN = auto()
    ORDER = auto()
    NUMBER = auto()
    """Of something that it does not name."""
    LINE = auto()
    QUANTITY = auto()
    TIME = auto()
    PERIOD = auto()
    STATUS = auto()
    ITEM = auto()
    NAME = auto()
    GROUP = auto()
    OPTION = auto()
    VALUE = auto()
    ATTRIBUTE = auto()
    MONEY = auto()
    SALE = auto()


class Heading(NamedTuple):
    """A header, understood as far as it can be."""

    sense: Sense
    words: frozenset[str]
    whole: bool
    """Whether every word of it is known."""
    vague: bool = False
    """Its words could also mean something else."""


NAMES = (Sense.ITEM, Sense.NAME)
_SALE = v.SALE | v.VAGUE_SALE
_PRODUCT = v.ATTRIBUTE | v.OPTION
_PAPERS = v.ORDER | v.DOCUMENT
_AMOUNTS = v.VAGUE_MONEY | v.VALUE | {"amount"}
_ENDINGS = ("", "s", "n", "e", "en", "es")
"""Of plurals, and between the parts of a German word."""
_TELLING = v.words("datum menge preis farbe kunde price qty")
_TELLING |= {word for word in v.IN_HEADERS if len(word) > 5}
_TELLING_PARTS = sorted(_TELLING, key=lambda word: (-len(word), word))
_SHORT_PARTS = v.words("id nr no dt qty sku tax sub art zip row")
"""Other short words are found inside too many longer ones."""
_UNKNOWN = "?"
_IN_TABLE = re.compile(r"(.*\S)\[(.+)]")
_AFTER_TABLE = re.compile(r"([^./]+)[./](.+)")
_NEEDING_MORE = (Sense.UNKNOWN, Sense.NUMBER, Sense.NAME)


def headings_of(headers: Sequence[str], titles: Sequence[str]) -> list[Heading]:
    """BI tools put a table's name before each of its columns: Sales[Name], or sales.name."""
    parts = [_AFTER_TABLE.fullmatch(header) for header in headers]
    prefixes = [match and match[1] for match, header in zip(parts, headers, strict=True) if header]
    if len(prefixes) < 2 or None in prefixes or len(set(prefixes)) > 1:
        parts = [_IN_TABLE.fullmatch(header) for header in headers]
    # Otherwise the brackets may hold units.
    of_tables = max(Counter(match[1] for match in parts if match).values(), default=0) > 1
    return [
        (match and _in_table(match[1], match[2], of_tables)) or _titled(header or "", title or "")
        for header, title, match in zip_longest(headers, titles[: len(headers)], parts)
    ]


def _in_table(table: str, column: str, surely: bool) -> Heading | None:
    own, of_table = heading_of(column), heading_of(table)
    if of_table.words & (_PAPERS | v.VAGUE_MONEY):  # as "Sales", which says nothing of its columns
        if own.sense is Sense.NUMBER:
            return _titled(column, table)
        return own if surely or own.sense is not Sense.UNKNOWN else None
    if not surely:
        return None
    return heading_of(f"{table} {column}") if of_table.words & v.SALE else _titled(column, table)


def _titled(header: str, title: str) -> Heading:
    """A header of two rows may need both: "Order" over "number"."""
    own = heading_of(header)
    if title and own.sense in _NEEDING_MORE:
        return heading_of(f"{title} {header}" if own.whole else title)
    return own


@lru_cache(4096)
def heading_of(header: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header[:200])
    spaced = re.sub("b2[bc]", " customer ", v.plain(re.sub(r"#|[Nn][°º]", " no ", spaced)))
    # What stands in brackets is a unit or an aside, unless there is nothing else.
    tokens = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\S)\s*[(\[].*?[)\]]", " ", spaced))
    said = frozenset(word for token in tokens for word in _split(token))
    if re.search(r"[$€£]", header):
        said |= {"price"}
    sense, vague = _sense(said - {_UNKNOWN}, _UNKNOWN not in said)
    return Heading(sense, said - {_UNKNOWN}, bool(said) and _UNKNOWN not in said, vague)


def _split(token: str) -> tuple[str, ...]:
    if parts := _known_parts(token[:40], True):
        return parts
    for word in _TELLING_PARTS:
        if len(token) > len(word) + 2 and (token.startswith(word) or token.endswith(word)):
            rest = token.removeprefix(word).removesuffix(word)
            return word, *(_known_parts(rest, True) or _UNKNOWN)
    return (_UNKNOWN,)


@lru_cache(16_384)
def _known_parts(text: str, alone: bool) -> tuple[str, ...]:
    """Known words that make up the whole text, the longest first."""
    for end in range(len(text), 0, -1):
        word, rest = text[:end], text[end:]
        if word not in v.IN_HEADERS:
            continue
        if not rest and (alone or len(word) > 2 or word in _SHORT_PARTS):
            return (word,)
        for ending in _ENDINGS if len(word) > 3 or word in _SHORT_PARTS - {"no"} else ():
            if rest == ending:
                return (word,)
            if rest.startswith(ending) and (others := _known_parts(rest[len(ending) :], False)):
                return word, *others
    return ()


def _sense(said: frozenset[str], whole: bool) -> tuple[Sense, bool]:
    """With whether it is vague. The first rule that fits holds: "Order date" is no order."""
    numbered, named, item = said & v.NUMBER, said & v.NAME, said & v.ITEM
    order_state = "state" in said and said & _PAPERS
    placed = said & v.PLACED and whole and not said & (_SALE | {"by"})
    bare_value = whole and said <= v.VALUE | v.NUMBER | v.NAME
    sort_of_item = item and said & {"line", "type", "typ", "tipo"} and "item" not in said
    rules: list[tuple[Sense, object, bool]] = [
        # The sense, whether the words have it, and whether they could mean something else.
        (Sense.MONEY, said & v.MONEY, False),
        (Sense.QUANTITY, said & v.QUANTITY, False),
        (Sense.STATUS, said & (v.STATUS | v.CANCELLED) or order_state, False),
        (Sense.TIME, said & v.TIME or placed, not whole),
        (Sense.QUANTITY, _counts_units(said), not whole or "amount" in said),
        (Sense.ORDER, whole and _numbers_orders(said), False),
        (Sense.SALE, said & (v.SALE | v.PAID), bool(said & _PRODUCT)),
        (Sense.VALUE, said & v.VALUE and (said & v.OPTION or bare_value), False),
        (Sense.OPTION, said & v.OPTION, False),
        (Sense.ITEM, "material" in said and (numbered or named), False),
        (Sense.ATTRIBUTE, said & v.ATTRIBUTE, False),
        (Sense.SALE, said & v.VAGUE_SALE, not whole),
        (Sense.MONEY, said & _AMOUNTS and not named, not whole),
        (Sense.GROUP, said & v.GROUP or sort_of_item, False),
        (Sense.LINE, item and numbered and said & (_PAPERS | v.LINE), False),
        (Sense.ITEM, item or ("stock" in said and numbered), not whole),
        (Sense.MONEY, said & _AMOUNTS, not whole),
        (Sense.PERIOD, whole and said & v.PERIOD, False),
        (Sense.LINE, whole and said & v.LINE, False),
        (Sense.ORDER, said & _PAPERS and numbered and not whole, True),
        (Sense.SALE, said & _PAPERS, not whole),
        (Sense.NAME, whole and named and not said & v.NOT_ORDERED, False),
        (Sense.NUMBER, whole and numbered and said <= v.NUMBER, False),
        (Sense.SALE, said & (v.NOT_ORDERED | {"by"}), not whole),
    ]
    return next(((sense, vague) for sense, fits, vague in rules if fits), (Sense.UNKNOWN, False))


def _counts_units(said: frozenset[str]) -> bool:
    if said & (_PRODUCT | _SALE | v.PERIOD | v.LINE) or ("amount" in said and said & v.VAGUE_MONEY):
        return False
    sold = said & v.SOLD and said <= v.SOLD | v.NUMBER
    return bool(said & v.COUNT or said == {"n"} or sold)


def _numbers_orders(said: frozenset[str]) -> bool:
    nouns = _PAPERS | v.UNIT
    if said & v.NUMBER:
        nouns |= v.words("sale sales vente venta vendita venda")
    beside = v.NUMBER | v.words("sale sales verkauf customer kunde kunden name de du di del da of")
    return bool(said & nouns) and said <= nouns | beside
