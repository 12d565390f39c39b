"""Which fast way of playing and checking rounds a market gets."""

from bidshare.simulator.engine.market import Market

from .compiled_round import CompiledRounds
from .price_rounds import PriceRounds
from .rounds import FastRounds


def fast_rounds_for(market: Market) -> FastRounds | None:
    """The first way that suits the market, if any does."""
    ways: list[type[FastRounds]] = [CompiledRounds, PriceRounds]
    return next((way(market) for way in ways if way.suits(market)), None)
