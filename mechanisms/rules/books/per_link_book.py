"""The book and the offers of proportional shares with a bid on each link.

To win the share s of a link on which its rivals bid R in all, a flow must bid R·s/(1 − s) there,
which costs it K·s/(1 − s). The cheapest way to an amount is to win just that amount on each link.
So the best of all of a flow's link bids is found by a search over one number, its amount, whose
cost is convex.
"""

import math

import numpy as np

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.rules.clearing import Clearing
from bidshare.mechanisms.rules.progressive_filling import fill
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.constraints import Constraints, loads_of, most_alone, prices_of
from bidshare.mechanisms.solver.curves import Valuation, Valuations
from bidshare.mechanisms.solver.power_allocation import allocate_powers
from bidshare.mechanisms.solver.power_curves import Powers
from bidshare.mechanisms.support.numerics import (
    LEAST_SHARE,
    TINY,
    Floats,
    falling_root,
    safe_log,
)

from .book import Book, ClearingRule, Offer, Reply
from .link_totals import bids_on_links
from .pool_book import grows_without_bound
from .pool_formulas import lone_reply
from .proportional_rule import ProportionalRule
from .twin_links import twin_links

_LEAST_ODDS, _MOST_ODDS = math.log(LEAST_SHARE), 100.0

_Links = list[tuple[float, float]]
"""For each link on which rivals bid: a constant times the flow's reach, and 1 less that reach."""


class PerLinkBook(Book):
    """Holds each flow's total in `bids`, and its bid on each link of its route in `link_bids`.

    `place` splits one total against the standing link bids. `clear` splits all of them afresh, so
    that none is wasted, and the offers that follow it stand against those link bids.
    """

    def __init__(
        self, mechanism: ClearingRule, bids: Floats, resource: Resource, rule: ProportionalRule
    ) -> None:
        super().__init__(mechanism, bids, resource)
        self.rule = rule
        self.constraints = net = resource.constraints(len(self.bids))
        self.bottlenecks = most_alone(net)
        self.needs = np.minimum(self.bottlenecks, net.maximums)
        self.flow_of = np.repeat(np.arange(len(self.bids)), np.diff(net.first_row))
        self._by_link = np.argsort(net.rows, kind="stable")
        self.reach = self.bottlenecks[self.flow_of] / (net.capacities[net.rows] / net.uses)
        """The share of each link of its route that a flow takes when it fills its bottleneck."""
        self.owned = np.zeros(len(self.bids))
        """The amount that each flow's entitlements make up."""
        if rule.entitlements is not None:
            parts = np.minimum.reduceat(rule.entitlements / self.reach, net.first_row[:-1])
            self.owned = parts * self.bottlenecks
        self._prices: Floats | None = None
        """Those of the links; None once a bid has moved since the totals were split."""
        self._split_totals()

    def route(self, flow: int) -> slice:
        """Where a flow's entries are in `link_bids` and `reach`."""
        return slice(self.constraints.first_row[flow], self.constraints.first_row[flow + 1])

    def rival_bids(self, flow: int) -> Floats:
        """What the other flows bid in all on each link of a flow's route."""
        route, first = self.route(flow), self.constraints.first_agent
        links, own = self.constraints.rows[route], self.link_bids[route]
        rivals = self._link_totals[links] - own
        for hop in np.flatnonzero(own > rivals):  # The subtraction has lost digits.
            entries = self._by_link[first[links[hop]] : first[links[hop] + 1]]
            rivals[hop] = self.link_bids[entries[self.flow_of[entries] != flow]].sum()
        return rivals

    def keeps_others_out(self, flow: int) -> bool:
        """Whether a flow that bids nothing would take more of this one's links, were they free."""
        net, on_route = self.constraints, np.zeros(len(self._link_totals))
        on_route[net.rows[self.route(flow)]] = 1.0
        is_short = (self.bids == 0) & (self.amounts < (1 - 1e-12) * self.needs)
        is_free_elsewhere = prices_of(net, (1 - on_route) * self._link_totals) == 0
        return bool((is_short & is_free_elsewhere & (prices_of(net, on_route) > 0)).any())

    def place(self, bidder: int, bid: float) -> None:
        offer, route = self.offer(bidder), self.route(bidder)
        self.link_bids[route] = offer.link_bids(bid)
        self._link_totals[self.constraints.rows[route]] = offer.rivals + self.link_bids[route]
        super().place(bidder, bid)
        self._prices = None

    def place_all(self, bids: Floats) -> None:
        super().place_all(bids)
        self._split_totals()

    def clear(self) -> Clearing:
        if self._prices is None:
            self._split_totals()
        payments = self.bids.copy()
        if self.mechanism.charges != "bid":  # A part of a total that buys nothing costs nothing.
            payments = self._by_flow(self.rule.payments(self.link_bids))
        return Clearing(self.amounts.copy(), payments, link_prices=self._prices)

    def offer(self, bidder: int) -> "PerLinkOffer":
        return PerLinkOffer(self, bidder)

    def refunds(self) -> Floats:
        return self._by_flow(self.rule.refunds(self.link_bids))

    def largest_stake(self) -> float:
        return float(self.bids.max()) ** self.rule.degree

    def equilibrium_within(
        self, valuations: Valuations, optimum: Allocation, budgets: Floats
    ) -> Floats | None:
        if self.rule.degree == 2:  # A linear agent's demand then jumps, which no Newton step finds.
            return None
        return bids_on_links(valuations, self.constraints, self.rule, optimum, budgets)

    def _by_flow(self, entries: Floats) -> Floats:
        return np.add.reduceat(entries, self.constraints.first_row[:-1])

    def _tightened(self) -> Constraints:
        """The links, a hair smaller where the bidders' needs just fill one that others want too.

        Any price up to some limit would clear such a link. This picks the highest, which keeps the
        others out.
        """
        net = self.constraints
        taken = loads_of(net, self.needs * (self.bids > 0)) / net.capacities
        is_wanted = loads_of(net, self.needs * (self.bids == 0)) > 0
        is_tight = is_wanted & (np.abs(taken - 1) < 1e-13)
        return net._replace(capacities=net.capacities * (1 - 5e-13 * is_tight))

    def _split_totals(self) -> None:
        """Find the bids per unit of link at which each total buys one amount all along its route.

        There can be several answers. The search always starts afresh, so that the same totals get
        the same one, which the rebates must share with the payments.
        """
        net, ones = self.constraints, np.ones(len(self.bids))
        logarithms = Powers(ones, self.bids.copy(), ones, np.zeros(len(ones)))
        best = allocate_powers(self._tightened(), logarithms, None)
        totals = best.link_prices * net.capacities
        for twins, chosen in twin_links(net, best.amounts):
            total, totals[twins] = totals[twins].sum(), 0.0
            totals[chosen] = total / len(chosen)
        self.link_bids = (totals / net.capacities)[net.rows] * net.uses * best.amounts[self.flow_of]
        self._link_totals = np.bincount(net.rows, self.link_bids, minlength=len(net.capacities))

        # Flows that bid nothing, on routes where nobody else does, share what is left.
        left = np.maximum(net.capacities - loads_of(net, best.amounts), 0.0)
        rides_free = (self.bids == 0) & (prices_of(net, totals) == 0)
        rates = np.maximum(self.owned, 1e-30 * self.owned.max()) if self.owned.any() else ones
        free = fill(net._replace(capacities=left), rides_free * rates, 0 * ones)
        self.amounts = best.amounts + free
        self._prices = self._link_totals**self.rule.degree / net.capacities


class PerLinkOffer(Offer):
    """The options against the rivals' total on each link, when the own total is split best.

    An amount x is known by its log-odds, log(x/(bottleneck − x)), which keep their digits both
    near nothing and near the whole link.
    """

    _book: PerLinkBook

    def __init__(self, book: PerLinkBook, bidder: int) -> None:
        super().__init__(book, bidder)
        route, rule = book.route(bidder), book.rule
        self.rivals, self._reach = book.rival_bids(bidder), book.reach[route]
        self._rates = rule.factors[route] * self.rivals ** (rule.degree - 1)
        """What a unit of bid costs on each link, which is K/R."""
        self._bids = self._contested(self.rivals)
        self._costs = self._contested(self._rates * self.rivals)
        self._bottleneck, self._need = float(book.bottlenecks[bidder]), float(book.needs[bidder])
        self._held = float(book.amounts[bidder])
        self._enough = self._odds_of(self._need)
        self._pays_bid = book.mechanism.charges == "bid"

    def link_bids(self, bid: float) -> Floats:
        """A total's split over the route. Any part that buys nothing is left out."""
        split = np.zeros(len(self._reach))
        if bid and self._bids:
            odds = self._odds_at(bid)
            ratio = math.exp(odds)
            split = self.rivals * self._reach * ratio / (1 + (1 - self._reach) * ratio)
            if odds < _MOST_ODDS:
                return split
        # The rest goes on the bottleneck, which no rival bids for.
        split[self._reach.argmax()] += max(bid - split.sum(), 0.0)
        return split

    def outcome(self, bid: float) -> tuple[float, float]:
        if not self._bids:
            amount = self._need if bid else self._held
        else:
            amount = self._amount(self._odds_at(bid)) if bid else 0.0
        return amount, self._payment(bid)

    def price(self, bid: float) -> float:
        if self._pays_bid:
            return super().price(bid)
        totals = self.rivals + self.link_bids(bid)
        return float(totals**self._book.rule.degree @ self._reach) / self._bottleneck

    def affordable(self, bid: float, budget: float) -> float:
        book, entitlements = self._book, self._book.rule.entitlements
        if self._pays_bid:
            return min(bid, budget)
        if budget == 0 and (not self._bids or book.bids[self._bidder] < 1e-12 * book.bids.max()):
            # Where links are free, or as good as free, an owner needs no money to claim its own.
            if self._held >= (1 - 1e-12) * min(book.owned[self._bidder], self._need):
                return 0.0
            if not self._bids:
                return bid
        if entitlements is not None:
            budget += float(entitlements[book.route(self._bidder)] @ self.rivals)
        if budget == 0:
            return 0.0
        if (payment := self._payment(bid)) <= budget:
            return bid
        if not self._bids:
            return bid * budget / payment
        return min(_sum_at(self._bids, self._odds_where(self._costs, budget)), bid)

    def marginal_price(self, bid: float) -> float:
        if not self._bids or (odds := self._odds_at(bid)) >= self._enough:
            return math.inf
        return self._marginal_cost(odds)

    def best_reply(self, valuation: Valuation) -> Reply:
        if not self._bids:
            return self._reply_on_a_free_route(valuation)

        def advantage(odds: float) -> float:
            # A valuation turns flat at the need, so its slope is read just below.
            amount = min(self._amount(odds), (1 - 1e-13) * self._need)
            return safe_log(valuation.marginal(amount)) - safe_log(self._marginal_cost(odds))

        odds = falling_root(advantage, self._guess(), _LEAST_ODDS, self._enough)
        if odds == _LEAST_ODDS and (not self._need or not grows_without_bound(valuation)):
            return Reply(0.0, 0.0)
        utility = valuation.value(self._amount(odds)) - _sum_at(self._costs, odds)
        bid = max(_sum_at(self._bids, odds), TINY)
        if odds == _MOST_ODDS and self._book.rule.degree == 2:
            # It has a link to itself, where the bid that keeps the others out costs nothing.
            bid = max(bid, float(self._book.bids[self._bidder]))
        return Reply(bid, utility)

    def _reply_on_a_free_route(self, valuation: Valuation) -> Reply:
        """Any bid would win all that the flow needs. It bids only if it does not get that free."""
        worth = valuation.value(self._need)
        own, degree = float(self._book.bids[self._bidder]), self._book.rule.degree
        if degree == 2 and self._need == self._bottleneck and own and worth:
            return Reply(own, worth)  # With no rival's bid to multiply it, a bid costs nothing.
        if own and self._book.keeps_others_out(self._bidder):
            return Reply(lone_reply(own, worth ** (1 / degree)), worth)
        lacking = worth - valuation.value(self._held)
        if lacking <= 1e-12 * worth:
            return Reply(0.0, worth)
        return Reply(lacking ** (1 / degree) / 2, worth, attained=False)

    def _payment(self, bid: float) -> float:
        if self._pays_bid:
            return float(bid)
        return float(self._rates @ self.link_bids(bid))

    def _contested(self, constants: Floats) -> _Links:
        links = zip(self.rivals.tolist(), constants.tolist(), self._reach.tolist(), strict=True)
        return [(constant * reach, 1 - reach) for rivals, constant, reach in links if rivals > 0]

    def _marginal_cost(self, odds: float) -> float:
        ratio = math.exp(odds)
        slopes = (
            weight * ((1 + ratio) / (1 + spare * ratio)) ** 2 for weight, spare in self._costs
        )
        return sum(slopes) / self._bottleneck

    def _amount(self, odds: float) -> float:
        return min(self._bottleneck / (1 + math.exp(-odds)), self._need)

    def _odds_of(self, amount: float) -> float:
        odds = safe_log(amount) - safe_log(self._bottleneck - amount)
        return min(max(odds, _LEAST_ODDS), _MOST_ODDS)

    def _odds_at(self, bid: float) -> float:
        """What a positive total wins."""
        return self._odds_where(self._bids, bid)

    def _odds_where(self, links: _Links, total: float) -> float:
        log_total = safe_log(total)
        return falling_root(
            lambda odds: log_total - safe_log(_sum_at(links, odds)),
            self._guess(),
            _LEAST_ODDS,
            self._enough,
        )

    def _guess(self) -> float:
        return self._odds_of(self._held) if 0 < self._held < self._bottleneck else 0.0


def _sum_at(links: _Links, odds: float) -> float:
    """Σ constant·s/(1 − s) over the links, for the shares s of an amount with these odds."""
    ratio = math.exp(odds)
    return sum(weight * ratio / (1 + spare * ratio) for weight, spare in links)
