"""Currencies and units, as they stand beside a number or in a column's title."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """A unit as typed, what it measures, and its size among the units that measure the same."""

    text: str
    kind: str
    size: float = 1.0
    is_known: bool = True
    base: float = 1.0
    """Its size without its prefix, which is 8 bits for a gigabyte."""


PLAIN = ""
"""The kind of a bare number, and of one with a word of size only, such as 1.2k."""
PERCENT = "%"
CORES = "cores"
DECIBELS = "dB"

BARE = Unit("", PLAIN)
MILLI = Unit("m", PLAIN, 1e-3)
"""The m of 500m, as Kubernetes writes half a CPU. After a space, m is a metre."""

_CURRENCIES = {
    "$": "$ us$ usd dollar dollars",
    "€": "€ eur euro euros",
    "£": "£ gbp",
    "¥": "¥ jpy cny rmb 円 元 \\",  # Shift JIS keeps the yen sign in the place of the backslash.
    "₹": "₹ inr rs",
    "₽": "₽ rub руб р",
    "₩": "₩ krw 원",
    "R$": "r$ brl",
    "A$": "a$ aud",
    "C$": "c$ ca$ cad",
    "CHF": "chf fr",
    "kr": "kr sek nok dkk",
    "zł": "zł pln",
    "Kč": "kč czk",
    "Ft": "huf",
    "₺": "₺ tl",
    "₪": "₪ ils",
}
_CURRENCY_OF = {word: sign for sign, words in _CURRENCIES.items() for word in words.split()}
_MAGNITUDES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_MAGNITUDE_WORDS = {"thousand": 1e3, "million": 1e6, "mn": 1e6, "mio": 1e6, "billion": 1e9}
_MAGNITUDE_WORDS |= {"bn": 1e9, "trillion": 1e12, "lakh": 1e5, "crore": 1e7}
_MAGNITUDE_WORDS |= {f"{word}s": size for word, size in _MAGNITUDE_WORDS.items() if word[3:]}
_SUFFIXES = _MAGNITUDES | {"P": 1e15, "E": 1e18, "u": 1e-6, "n": 1e-9}
_SUFFIXES |= {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTPE", 1)}
_CORES = re.compile(r"(m|milli)?(?:v?cores?|v?cpus?)|(milli)", re.IGNORECASE)
_COUNTED = re.compile(r"(credit|token|point|unit|gpu|node|machine|server|worker|task|share)s?")
_POWERS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4, "p": 5}
_DATA = re.compile(r"([kmgtp]?)(i?)(bits?|bytes?|b)(ps|/s|/sec)?", re.IGNORECASE)
_PHYSICAL = re.compile(r"([µμumkKMGT]?)((?i:hz|wh|w)|s|m|g|[lL])")
_PREFIXES = _MAGNITUDES | {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}


def currency_of(text: str) -> str | None:
    """The sign of the currency that a sign, a code or a word stands for."""
    text = unicodedata.normalize("NFKC", text).removesuffix(".")
    # Any sign will do, alone or after a country, as in HK$.
    if re.fullmatch("([A-Z]{2})?.", text) and unicodedata.category(text[-1]) == "Sc":
        return _CURRENCY_OF.get(text.lower(), text)
    return _CURRENCY_OF.get(text.lower())


@lru_cache(maxsize=256)
def unit_of(before: str, after: str) -> Unit | None:
    """The unit in the text on either side of a number; None if that text is no unit."""
    if before:
        sign, size = currency_of(before), _money_magnitude(after)
        if before == PERCENT and not after:
            return Unit(PERCENT, PERCENT, 0.01)
        if sign and currency_of(after):  # As in "$5 CAD".
            return unit_of("", after)
        return Unit(before, sign, size) if sign and size else None
    if after == PERCENT:
        return Unit(PERCENT, PERCENT, 0.01)
    if size := _SUFFIXES.get(after) or _MAGNITUDE_WORDS.get(after.lower().removesuffix(".")):
        return Unit(after, PLAIN, size)
    for cut in range(len(after)):  # As in "5 €", "5 k€" or "5 million EUR".
        sign, size = currency_of(after[cut:]), _money_magnitude(after[:cut].strip())
        if sign and size:
            return Unit(after[cut:], sign, size)
    return _measure(after)


def is_money(unit: Unit) -> bool:
    """Whether a unit is a currency."""
    return currency_of(unit.text) is not None


def is_count(unit: Unit) -> bool:
    """Whether a unit only names what is counted, as "GPUs" does."""
    return unit.size == 1 and (unit.kind == CORES or bool(_COUNTED.fullmatch(unit.kind)))


def changes_size(unit: Unit) -> bool:
    """Whether a number may mean another size without its unit, as with 5 GB or 5 dozen."""
    return unit.size != unit.base or not unit.is_known or unit.kind in (DECIBELS, "m")


def conversion(unit: Unit, into: Unit) -> float | None:
    """How many of `into` make one `unit`; None if they measure different things.

    A bare suffix borrows the other's unit: 10G is 10,000 Mbps, and 1 GiB is 1,024 Mi.
    """
    if unit == MILLI and into.kind == "m":
        return 1 / into.size
    if unit == MILLI and into.kind.startswith("bit"):
        return None  # Whoever writes 400m of memory means 400M.
    if unit.kind == PLAIN:
        return unit.size * into.base / into.size
    if into.kind == PLAIN:
        return unit.size / unit.base / into.size
    return unit.size / into.size if unit.kind == into.kind else None


def _money_magnitude(word: str) -> float | None:
    sizes = _MAGNITUDE_WORDS | {"": 1.0, "k": 1e3, "m": 1e6, "b": 1e9}
    return sizes.get(word.lower().removesuffix("."))


def _measure(text: str) -> Unit | None:
    if match := _DATA.fullmatch(text):
        prefix, binary, base, rate = match.groups()
        size = (1024 if binary else 1000) ** _POWERS[prefix.lower()]
        # People write MBPS for a rate in bits, and gb for a size in bytes.
        is_byte = base.lower().startswith("byte") or (
            base == "B" and rate != "PS" if rate else base in ("b", "B")
        )
        bits = 8 if is_byte else 1
        return Unit(text, "bit/s" if rate else "bit", size * bits, base=bits)
    if match := _CORES.fullmatch(text):
        return Unit(text, CORES, 1e-3 if any(match.groups()) else 1.0)
    if re.fullmatch(r"db(?:[- ]?hz|[mwi]|m/hz)?", text, re.IGNORECASE):
        return Unit(text, DECIBELS)
    if match := _PHYSICAL.fullmatch(text):
        prefix, base = match[1], match[2].lower()
        is_mega = prefix == "m" and base == "hz"
        return Unit(text, base, 1e6 if is_mega else _PREFIXES[prefix])
    if re.fullmatch(r"[^\W\d_]{2,}+[/\w]*+\.?", text):
        word = text.lower().removesuffix(".")
        return Unit(text, word.removesuffix("s"), is_known=bool(_COUNTED.fullmatch(word)))
    return None
