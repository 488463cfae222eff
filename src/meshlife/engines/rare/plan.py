"""The pilot runs: all that is learned before the estimate, from draws that it does not reuse."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.engines.montecarlo.effort import Poll, never_stop
from meshlife.engines.rare.cuts import Cuts
from meshlife.engines.rare.lanes import LANES
from meshlife.engines.rare.search import CutSearch
from meshlife.engines.rare.splitting import Ending, Ladder, plan_ladder
from meshlife.engines.rare.strata import BottleneckEvent, bottleneck_events, spare_nodes
from meshlife.engines.rare.system import Draws, System, free_words, pass_cost

_PILOT, _SEARCH, _UNION = 0.15, 0.2, 0.15  # shares of the work
_MOST_BOTTLENECKS = 4
_RUNGS_PER_WORD = 12  # a longer ladder needs larger islands, or they die out
_FUTILE_BLOCKS, _LEAST_BLOCKS, _USUAL_BLOCKS = 2, 4, 16
_MOST_CELLS = 1 << 17  # words x parts in one array, so that it stays in the cache
_MOST_WORDS = 64


@dataclass(frozen=True)
class Stratum:
    """The failures that are in `event` and in no earlier one, and the way to split towards them."""

    event: BottleneckEvent | None  # None for all that are left
    system: System  # it may fail in more states than the real one
    ladder: Ladder
    words: int = 1  # the size of an island

    def sized(self, budget: float) -> Stratum:
        """Return the stratum with islands as large as its ladder needs, if a few fit the budget."""
        words = math.ceil(len(self.ladder.rungs) / _RUNGS_PER_WORD)
        if self.ladder.ending in {Ending.NEGLIGIBLE, Ending.OUT_OF_WORK}:
            return self
        affordable = max(
            int(budget / self.ladder.cost(2 * _LEAST_BLOCKS)),
            free_words(self.ladder.word_cost) // 4,
        )
        return replace(self, words=max(min(words, affordable), 1))

    def cost(self, islands: int) -> float:
        """Return the work of carrying so many islands down the ladder together."""
        return self.ladder.cost(islands * self.words)


@dataclass(frozen=True)
class SplittingPlan:
    """The known cuts, the strata for all other failures, and the make-up of a block of runs."""

    system: System
    cuts: Cuts
    cuts_missing: float  # the share of the cuts' chance that the last round of search added
    strata: tuple[Stratum, ...]  # the last has no event
    islands: int
    union_words: int
    block_cost: float
    blocks: int  # at most

    @property
    def whole(self) -> bool:
        """Whether every pilot got as far as it needed to."""
        return all(stratum.ladder.ending != Ending.OUT_OF_WORK for stratum in self.strata)

    @property
    def block_runs(self) -> int:
        """The states that a block draws, or carries down the levels."""
        return LANES * (self.union_words + self.islands * sum(s.words for s in self.strata))


def make_plan(
    system: System, draws: Draws, budget: float, poll: Poll = never_stop
) -> SplittingPlan | None:
    """Return a plan that spends about `budget` in all, or None if no failing state turns up."""
    search = CutSearch(system, draws, _SEARCH * budget, poll)
    bottlenecks = search.at_bottlenecks(spare_nodes(system.problem) or 0)
    search.around_nodes()
    search.around_cuts(rounds=1)
    envelope = system.envelope()
    piloted = plan_ladder(
        envelope, draws, _PILOT * budget, poll, search.cuts if system.monotone else None
    )
    if piloted is None:
        return None
    ladder, last_states = piloted
    log_rough = ladder.log_chance if ladder.ending == Ending.ARRIVED else -math.inf
    search.within(last_states)
    missing = search.around_cuts(rounds=5)
    cuts = search.cuts
    system.spent += envelope.spent
    events = bottleneck_events(system, bottlenecks, cuts, max(log_rough, cuts.log_total))
    strata = (
        *_bottleneck_strata(system, events, draws, budget, poll),
        Stratum(None, envelope, ladder),
    )

    left = max(budget - system.spent, budget / 3)
    strata = tuple(stratum.sized(left / len(strata)) for stratum in strata)
    room = int(np.clip(_MOST_CELLS // system.size, 2, _MOST_WORDS))
    words = max(stratum.words for stratum in strata)
    islands, fewest = max(room // words, 2), max(free_words(ladder.word_cost) // words, 2)
    while islands > fewest and _USUAL_BLOCKS * sum(s.cost(islands) for s in strata) > left:
        islands = max(islands * 3 // 4, fewest)
    walk = sum(stratum.cost(islands) for stratum in strata)
    union_words = int(np.clip(_UNION * walk / (3 * system.word_cost), 2, 4 * room))
    block_cost = walk + 3 * pass_cost(union_words, system.word_cost)
    blocks = max(int(left / block_cost), _LEAST_BLOCKS)
    plan = SplittingPlan(system, cuts, missing, strata, islands, union_words, block_cost, blocks)
    # Without a whole ladder the islands give an upper limit, which more of them hardly lower.
    is_futile = not plan.whole and blocks * block_cost > 2 * USUAL_WORK
    return replace(plan, blocks=_FUTILE_BLOCKS) if is_futile else plan


def _bottleneck_strata(
    system: System, events: Iterable[BottleneckEvent], draws: Draws, budget: float, poll: Poll
) -> list[Stratum]:
    strata = []
    for event in itertools.islice(events, _MOST_BOTTLENECKS):
        local = system.starting_at(event.powers)
        if piloted := plan_ladder(local, draws, _PILOT * budget / 2, poll):
            strata.append(Stratum(event, local, piloted[0]))
        system.spent += local.spent
    return strata
