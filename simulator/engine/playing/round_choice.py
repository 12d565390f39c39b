"""Which way of playing and checking rounds a market gets."""

from bidshare.simulator.engine.market import Market

from .capped_round import CappedRounds
from .compiled_round import CompiledRounds
from .price_rounds import PriceRounds
from .rounds import Rounds

_FAST_WAYS: list[type[Rounds]] = [CompiledRounds, CappedRounds, PriceRounds]


def rounds_for(market: Market) -> Rounds:
    """The first fast way that suits the market, or else the general one."""
    if market.takes_bids and market.config.dynamics.compiled:
        for way in _FAST_WAYS:
            if way.suits(market):
                return way(market)
    return Rounds(market)
