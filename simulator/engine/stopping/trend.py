"""Which way the rounds of one market have been going."""

import numpy as np


class Trend:
    """A few numbers from each round since the market began."""

    def __init__(self) -> None:
        self.moves: list[float] = []
        """The largest relative move that an agent wanted."""
        self.gaps: list[float] = []
        """The largest relative gap between a bid and its best reply."""
        self.regrets: list[float] = []
        """The most that an agent could gain, over the best welfare."""
        self.tops: list[float] = []
        """The highest bid."""
        self.rounds_without_progress = 0
        """Since the gap or the regret last fell to half of its lowest."""
        self._gap_to_beat = self._regret_to_beat = np.inf

    def __len__(self) -> int:
        return len(self.moves)

    def add(self, move: float, gap: float, regret: float, top: float) -> None:
        self.moves.append(move)
        self.gaps.append(gap)
        self.regrets.append(regret)
        self.tops.append(top)
        self.rounds_without_progress += 1
        if gap < self._gap_to_beat:
            self._gap_to_beat, self.rounds_without_progress = gap / 2, 0
        if regret < self._regret_to_beat:
            self._regret_to_beat, self.rounds_without_progress = regret / 2, 0

    def distance(self, start: int, stop: int | None = None) -> float:
        """The least tolerance that all of these rounds would have passed."""
        return max(*self.gaps[start:stop], *self.regrets[start:stop])

    def hardly_moves(self, rounds: int) -> bool:
        """Whether the last moves were as nothing against the way that is left."""
        return max(self.moves[-rounds:]) < 1e-4 * self.distance(-rounds)

    def drift(self, rounds: int) -> int:
        """1 or −1 if the highest bid rose or fell in each of the last rounds; otherwise 0."""
        changes = np.diff(np.log(np.maximum(self.tops[-rounds:], 1e-320)))
        return int((changes > 1e-9).all()) - int((changes < -1e-9).all())
