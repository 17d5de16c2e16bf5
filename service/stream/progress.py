"""What a partition's owner has seen get through, from which it makes its claim."""

import collections
import math
import time

from service.store.proofs import Claim

FEWEST_REPORTS = 20
"""Fewer than this are a stray ship or a burst of noise."""
MAX_DISORDERED_SHARE = 0.1


class Progress:
    """Its times are monotonic. The compute thread writes while the event loop reads."""

    def __init__(self, patience_s: float) -> None:
        self.is_owned = False
        self.current_at = -math.inf
        """All that the input held at this time has been committed and published."""
        self.reached: dict[int, int] = {}
        self.refused: collections.Counter[str] = collections.Counter()
        """By cause, since anything last got through."""
        self._patience_s = patience_s
        self._heard_at: dict[int, float] = {}
        self._refusing_from = self._refusing_until = -math.inf
        self._recent: collections.deque[tuple[float, int, int, int]] = collections.deque()

    def hear(self, sender: int) -> None:
        """Something that is no repeat has come from this partition of the stage before."""
        self._heard_at[sender] = time.monotonic()

    def tally(self, passed: int, refused: collections.Counter[str]) -> None:
        now, refused = time.monotonic(), +refused
        if passed or now - self._refusing_until > self._patience_s:
            self.refused = collections.Counter()
        if refused and not passed:
            self._refusing_from, self._refusing_until = self._refusing_from if self.refused else now, now
            self.refused = self.refused + refused

    def tally_order(self, *, positions: int = 0, late: int = 0, stragglers: int = 0) -> None:
        """A straggler came after the window for reordering. Copies from a second receiver are late, but none."""
        self._recent.append((now := time.monotonic(), positions, late, stragglers))
        while now - self._recent[0][0] > self._patience_s:
            self._recent.popleft()

    def claim(self, senders: int) -> Claim:
        now = time.monotonic()
        heard = [self._heard_at.get(sender, -math.inf) for sender in range(senders)]
        age_s = now - min([self.current_at, *heard])
        unheard = [sender for sender, at in enumerate(heard) if self.current_at - at > self._patience_s / 2]
        is_current = now - self.current_at < self._patience_s / 2
        reached = sorted(self.reached.copy().items())
        return Claim(age_s if age_s < math.inf else None, unheard if is_current else [], self._trouble(now), reached)

    def _trouble(self, now: float) -> str:
        refused, has_lasted = self.refused, self._refusing_until - self._refusing_from > self._patience_s / 2
        if refused.total() >= FEWEST_REPORTS and has_lasted and now - self._refusing_until < self._patience_s:
            return f"drops all that it reads ({refused.most_common(1)[0][0]})"
        recent = [counts for at, *counts in self._recent.copy() if now - at < self._patience_s]
        positions, late, stragglers = map(sum, zip((0, 0, 0), *recent, strict=True))
        if min(late, stragglers) >= max(FEWEST_REPORTS, MAX_DISORDERED_SHARE * positions):
            return (
                f"drops over {MAX_DISORDERED_SHARE:.0%} of the positions as late, because a feed is spread over "
                "several raw partitions; key its records by the feed's name, or raise stream.reorder_window_s"
            )
        return ""
