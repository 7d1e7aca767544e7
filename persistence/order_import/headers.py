"""What the words in a column's header suggest, however the header joins them."""

import re
from enum import Enum, auto
from functools import lru_cache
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


OF_THE_PRODUCT = (Sense.ITEM, Sense.GROUP, Sense.OPTION, Sense.VALUE, Sense.ATTRIBUTE)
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


@lru_cache(4096)
def heading_of(header: str) -> Heading:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header[:200])
    spaced = re.sub("b2[bc]", " customer ", v.plain(re.sub(r"#|[Nn][°º]", " no ", spaced)))
    # What stands in brackets is a unit or an aside, unless there is nothing else.
    tokens = re.findall(r"[^\W\d_]+", re.sub(r"(?<=\w)\s*[(\[].*?[)\]]", " ", spaced))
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
    """With whether it is vague. The order matters: "Order date" is no order, but a date."""
    if said & v.MONEY:
        return Sense.MONEY, False
    if said & v.QUANTITY:
        return Sense.QUANTITY, False
    if said & (v.STATUS | v.CANCELLED) or ("state" in said and said & _PAPERS):
        return Sense.STATUS, False
    if said & v.TIME or (said & v.PLACED and whole and not said & (_SALE | {"by"})):
        return Sense.TIME, not whole
    if _counts_units(said):
        return Sense.QUANTITY, not whole or "amount" in said
    if _numbers_orders(said) and whole:
        return Sense.ORDER, False
    if said & (v.SALE | v.PAID):
        return Sense.SALE, bool(said & _PRODUCT)
    return _of_the_product(said, whole) or _of_the_sale(said, whole)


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


def _of_the_product(said: frozenset[str], whole: bool) -> tuple[Sense, bool] | None:
    if said & v.VALUE and (said & v.OPTION or (whole and said <= v.VALUE | v.NUMBER | v.NAME)):
        return Sense.VALUE, False
    if said & v.OPTION:
        return Sense.OPTION, False
    if "material" in said and said & (v.NUMBER | v.NAME):
        return Sense.ITEM, False
    if said & v.ATTRIBUTE:
        return Sense.ATTRIBUTE, False
    if said & v.VAGUE_SALE or (said & _AMOUNTS and not said & v.NAME):
        return None
    sort_of_item = said & v.ITEM and said & {"line", "type", "typ", "tipo"} and "item" not in said
    if said & v.GROUP or sort_of_item:
        return Sense.GROUP, False
    if said & v.ITEM and said & v.NUMBER and said & (_PAPERS | v.LINE):
        return Sense.LINE, False
    if said & v.ITEM or ("stock" in said and said & v.NUMBER):
        return Sense.ITEM, not whole
    return None


def _of_the_sale(said: frozenset[str], whole: bool) -> tuple[Sense, bool]:
    if said & v.VAGUE_SALE:
        return Sense.SALE, not whole
    if said & _AMOUNTS:
        return Sense.MONEY, not whole
    if said & v.PERIOD and whole:
        return Sense.PERIOD, False
    if said & v.LINE and whole:
        return Sense.LINE, False
    if said & _PAPERS:
        return Sense.ORDER if said & v.NUMBER and not whole else Sense.SALE, not whole
    if said & v.NAME and whole and not said & v.NOT_ORDERED:
        return Sense.NAME, False
    if whole and said and said <= v.NUMBER:
        return Sense.NUMBER, False
    return (Sense.SALE, not whole) if said & (v.NOT_ORDERED | {"by"}) else (Sense.UNKNOWN, False)
