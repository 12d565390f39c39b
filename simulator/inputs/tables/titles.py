"""The titles under which people keep the columns that bidshare reads."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import lru_cache

from bidshare.simulator.inputs.files import SHORT_NAMES

from .units import PLAIN, Unit, is_count, unit_of

_BIDDERS = (
    "agent bidder team user player participant customer client tenant company department "
    "project service application app job flow group"
)
_EVERYDAY = {
    "name": " ".join(f"{bidder}name {bidder} {bidder}id" for bidder in _BIDDERS.split())
    + " names fullname nom nombre nome naam nazwa имя название 名前 名称 label id"
    + " account queue namespace",
    "bid": "bids bidamount bidvalue bidprice offer gebot offre oferta ставка 入札額",
    "family": "valuationfamily valuationtype utilityfunction function curve type",
    "amount": "quantity qty allocation units",
    "value": "utility benefit worth",
    "minimum": "guaranteed guarantee guaranteedminimum",
    "maximum": "cap",
    "source": "from src origin fromnode sourcenode initnode nodea node1 aend",
    "target": "to dst dest destination sink tonode targetnode termnode nodeb node2 zend",
    "capacity": "bandwidth bw cap linkcapacity linkspeed",
    "demand": "demands traffic volume trips flow amount value bw bandwidth",
    "shares": "share rawshares",
}
_TELLING_WORDS = {
    "minimum": "min minimum guaranteed guarantee floor reserved least",
    "maximum": "max maximum cap limit ceiling quota most",
    "budget": "budget",
    "demand": "demand request requests requested need needs wanted usage",
    "shares": "share shares fairshare",
    "current": "current today",
    "parent": "parent",
}
"""Such a word suggests a column, but does not prove it: "Max latency" is no maximum."""
_THOUSANDS = re.compile(r"(?:[x×*] ?1[,. ]?|['’]?)000s?")
_REMARK = re.compile(r"[(\[].*", re.DOTALL)
_BRACKETED = re.compile(r"[(\[](?:in )?([^()\[\]]+)[)\]]")
_ENDING = re.compile(r"(.+?)(?:,? in |[ _,]+)([^ _,]+)")
_NOT_LETTERS = re.compile(r"[\W_]+")


def key_of(title: str) -> str:
    """A title without its case, its spacing, and any remark in brackets."""
    plain = unicodedata.normalize("NFKC", title[:200]).casefold()
    key = _NOT_LETTERS.sub("", _REMARK.sub("", plain))
    return SHORT_NAMES.get(key, key)


def folded(name: str) -> str:
    """A name without the slips that do not make it another: case, width, spaces, a full stop."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")


def spelt_as(names: Sequence[str], known: Collection[str]) -> list[str]:
    """Each name as it is spelt among those `known`, if just one of them differs only by slips."""
    strangers = {name for name in names if name and name not in known}
    if not strangers:
        return list(names)
    alike = defaultdict(list)
    for name in known:
        alike[folded(name)].append(name)
    meant = {name: alike[folded(name)][0] for name in strangers if len(alike[folded(name)]) == 1}
    return [meant.get(name, name) for name in names]


def everyday_keys(column: str) -> list[str]:
    """The keys of other titles for a column, the likeliest first."""
    return _EVERYDAY.get(column, "").split()


def suggests(title: str, column: str) -> bool:
    """Whether a word of the title, as in "Max GPUs", hints that it is this column."""
    words = _NOT_LETTERS.split(title[:200].casefold())
    return not set(words).isdisjoint(_TELLING_WORDS.get(column, "").split())


def has_remark(title: str) -> bool:
    """Whether a title has a part in brackets."""
    return bool(_REMARK.search(title))


@lru_cache(maxsize=1024)
def split_title(title: str) -> tuple[str, Unit | None]:
    """The key and the unit of a title such as "Bid (EUR)" or "capacity_mbps"."""
    if bracketed := _BRACKETED.search(title[:200]):
        return key_of(title), _known_unit(bracketed[1].strip())
    ending = _ENDING.fullmatch(title[:200])
    # "Max GPUs" counts something, and need not be the maximum.
    if ending and (unit := _known_unit(ending[2])) and not is_count(unit):
        return key_of(ending[1]), unit
    return key_of(title), None


def without_unit(title: str) -> str:
    """The name in a title such as "Vision (GB)". Any other remark is part of the name."""
    return _REMARK.sub("", title).strip() if has_remark(title) and split_title(title)[1] else title


def _known_unit(text: str) -> Unit | None:
    unit = Unit(text, PLAIN, 1e3) if _THOUSANDS.fullmatch(text) else unit_of("", text)
    return unit if unit and unit.is_known else None
