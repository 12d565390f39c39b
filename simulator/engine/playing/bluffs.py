"""A bid that keeps all others out costs its bidder nothing, so no reply ever lowers it.

Such a bid can come about by chance, or be left over from before a change in the market.
"""

import numpy as np

from bidshare.agents.strategies.strategy import Rule
from bidshare.mechanisms.support.numerics import LEAST_BID, Floats
from bidshare.simulator.engine.market import Market

_FOLLOW_MARGINS = Rule.BEST_RESPONSE, Rule.GRADIENT, Rule.PRICE_TAKER
_TOKEN = 1e-30


def without_bluff(market: Market) -> Floats | None:
    """The bids once a lone bidder has come down to its reply to tiny rival bids, if it would."""
    bids = market.book.bids.copy()
    lone = int(bids.argmax())
    is_alone = np.count_nonzero(bids) == 1 < len(bids)
    if not (is_alone and market.drops_bluffs and market.rule_codes[lone] in _FOLLOW_MARGINS):
        return None
    book = market.mechanism.open(np.where(bids, bids, _TOKEN * market.opening), market.resource)
    honest = max(book.offer(lone).best_reply(market.valuations[lone]).bid, LEAST_BID)
    if market.allowed:
        honest = market.allowed.nearest(honest)
    if honest >= (1 - 1e-6) * bids[lone]:
        return None
    bids[lone] = honest
    return bids
