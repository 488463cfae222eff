"""The opening that all questions about a network share: what is asked, of what, and how hard."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.montecarlo.budget import MOST_WORK, PILOT_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort, EffortOptions, effort_from
from meshlife.engines.montecarlo.runner import MOST_RUNS
from meshlife.engines.problem import settled_requirement
from meshlife.formats.registry import format_of
from meshlife.model.arrays import Floats
from meshlife.model.days import seconds_until
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, located
from meshlife.model.estimate import Z95
from meshlife.model.network import Network, checked
from meshlife.model.notes import listed
from meshlife.model.outages import for_visits, presence_of
from meshlife.model.policies import RoutingLike
from meshlife.model.requirement import Requirement
from meshlife.model.solar import is_solar
from meshlife.model.state_keys import is_meant_as_date, parse_date
from meshlife.model.today import check_state
from meshlife.model.units import dimension_of, parse_probability, parse_quantity, to_si
from meshlife.model.unsure.stated import centred

INVENTED_LIFE = "exponential(10 years)"

RequirementLike = Requirement | Mapping[str, Any] | str | Iterable[str]
Times = Iterable[float | str | date] | float | str | date

_BETWEEN_TIMES = re.compile(r"(?:(?<=[A-Za-z])|(?<=-\d\d-\d\d)) *,")
_PILOT_RUNS = 64, 16_384
_LONGER_PILOT_WORK = USUAL_WORK / 2


@dataclass(frozen=True, eq=False)
class Study:
    """A network as its user `stated` it, and the simulator of that network made ready.

    The simulator's network has its requirement settled. If nothing says how parts fail, its nodes
    have INVENTED_LIFE, and `invented_life` says that the user must be told.
    """

    stated: Network
    simulator: Simulator
    asked_times: tuple[float, ...]
    invented_life: bool

    @classmethod
    def of(
        cls,
        network: Network,
        *,
        require: RequirementLike | None = None,
        at: Times | None = None,
        routing: RoutingLike = None,
    ) -> Study:
        """Check a user's arguments, and choose the simulator."""
        with located(file=checked(network).origin.path):
            if (with_middles := centred(network)) is not network:
                network = with_middles.relinked()
            _check_links(network)
        if isinstance(routing, Iterator):  # every variant of the network reads it again
            routing = list(routing)
        stated = network if require is None else network.with_requirement(require)
        invented = says_nothing_of_failure(for_visits(stated))
        ready = stated.with_defaults(node={"life": INVENTED_LIFE}) if invented else stated
        check_state(ready)
        ready = replace(ready, requirement=settled_requirement(ready))
        every = network.maintenance.every if network.maintenance else None
        times = times_in_seconds(at, network.origin.today, every)
        return cls(stated, simulator_for(ready, routing), times, invented)

    @cached_property
    def times(self) -> tuple[float, ...]:
        """The times that were asked for, or else some that suit the network."""
        return self.asked_times or self.simulator.default_times()

    def about(self, network: Network) -> Study:
        """Return the same question about a variant of the simulator's network."""
        return replace(self, simulator=simulator_for(network, self.simulator.routing))

    def effort(
        self, confidence: float | str | None = None, **options: Unpack[EffortOptions]
    ) -> Effort:
        """Return the effort that these arguments ask for, with its stopping rule.

        A share as `precision` sets the relative half-width of the mean life. A time sets the sample
        size n = s² (z/ε)² from a pilot run (Jäggle et al., eq. 15).
        """
        precision = options.pop("precision", None)
        effort = effort_from(**options)
        if precision is None and confidence is None:
            return effort
        from meshlife.papers.quorum.replications import normal_quantile, replications

        with located(place="confidence"):
            level = 0.95 if confidence is None else parse_probability(confidence)
            stricter = 1.0 if level == 0.95 else Z95 / normal_quantile(level)
        if isinstance(precision, str) and re.search("[a-z]$", precision.strip()):
            with located(place="precision"):
                parse_quantity(precision, "time")  # a misspelled unit is no faulty share
        if effort.runs is not None or dimension_of(precision) != "time":
            share = effort_from(
                runs=effort.runs, precision=0.01 if precision is None else precision
            )
            return replace(effort, precision=min(0.99, share.precision * stricter))
        if is_solar(self.simulator.network):
            raise InputError(
                "solar nodes are simulated until the availability is known, and not the mean life",
                "Give a share, such as 1%, or --runs.",
                place="precision",
            )
        simulator, life_work = self.simulator, self.simulator.life_work
        with located(place="precision"):
            margin = parse_quantity(precision, "time")

        def needed_by(lives: Floats) -> int:
            with located(place="precision"):
                if not np.isfinite(lives).all():
                    raise _EndlessLifeError(
                        "this network's mean life has no bound", "Give a share, such as 1%."
                    )
                return replications(float(lives.var(ddof=1)), margin, level)

        pilot = simulator.lives(runs_within(PILOT_WORK, life_work, *_PILOT_RUNS), effort.seed)
        needed, most = needed_by(pilot), min(MOST_RUNS, MOST_WORK / life_work)
        longer = min(needed, runs_within(_LONGER_PILOT_WORK, life_work, *_PILOT_RUNS))
        if pilot.size < longer and needed <= most:  # the variance of few lives may be far too low
            pilot = np.append(pilot, simulator.lives(longer - pilot.size, effort.seed, pilot.size))
            needed = needed_by(pilot)
        if needed > most:  # as a share, it meets the cap
            return replace(effort, precision=min(0.99, stricter * margin / float(pilot.mean())))
        return replace(effort, runs=max(needed, 256))


class _EndlessLifeError(InputError):
    """A time was given as the precision of a mean life that is infinite."""


def shared_effort(studies: Iterable[Study], **options: Unpack[EffortOptions]) -> Effort:
    """Return the effort for designs that share their runs: that of the one which needs most.

    A time as `precision` asks nothing of a design whose mean life is infinite.
    """
    efforts = []
    for study in studies:
        with suppress(_EndlessLifeError):
            efforts.append(study.effort(**options))
    if not efforts:
        return _at_the_usual_share(options)
    return max(efforts, key=lambda effort: (effort.runs or math.inf, -effort.precision))


def search_effort(study: Study, **options: Unpack[EffortOptions]) -> Effort:
    """Return the effort for a search among variants of a study's network.

    The runs that a time as `precision` takes for one mean life say nothing of other networks and
    figures, so the search then has the usual share.
    """
    effort = shared_effort([study], **options)  # which refuses a wrong time before any long wait
    is_time = dimension_of(options.get("precision")) == "time"
    return _at_the_usual_share(options) if is_time else effort


def _at_the_usual_share(options: EffortOptions) -> Effort:
    usual: EffortOptions = {**options, "precision": None}
    return effort_from(**usual)


def says_nothing_of_failure(network: Network) -> bool:
    """Return whether no part has a battery, nor a key such as `up` or `life`."""
    stated = any(
        columns.given(key).any() or any(key in scope for scope in network.defaults.values())
        for columns in (network.nodes, network.links)
        for key, declared in columns.keys.items()
        if declared.states_failure
    )
    shocks = any(shock.up < 1 or shock.life.name != "never" for shock in network.shocks)
    return not (stated or shocks or has_batteries(network) or presence_of(network))


def _check_links(network: Network) -> None:
    by_position = network.has_range_or_radio and network.placed.any()
    if len(network.ends) or len(network) == 1 or by_position:
        return
    if "pdr" in network.links.arrays:
        return  # all links were measured as too weak: the answer is that, and the notes say why
    if network.placed.any():
        raise InputError(
            "the nodes have positions, but there are no links and no range",
            "Add the distance that a radio bridges, as in --range 8m, or name one with --radio.",
        )
    if "hops_away" in network.nodes.arrays:
        raise InputError(
            "this radio heard no node directly, and knows no position",
            "Leave it on until it has, and save the whole output of 'meshtastic --info' again.",
        )
    if format_of(network).scanned:
        raise InputError(
            "the map lists devices, but no links between them",
            "Scan again while the routers are powered, and save the map once the scan has ended.",
        )
    raise InputError(
        "there are no links and no positions",
        "Give a file of links as well, or add x and y to the nodes and give --range.",
    )


def times_in_seconds(
    at: Times | None, today: date | None = None, every: float | None = None
) -> tuple[float, ...]:
    """Return no time, one or several, given as seconds, as text with a unit or as dates."""
    if at is None:
        return ()
    given = list(at) if isinstance(at, Iterable) and not isinstance(at, str) else [at]
    # A comma after a unit or a date parts two times. Any other may mark decimals, and is refused.
    lists = (_BETWEEN_TIMES.split(t) if isinstance(t, str) else [t] for t in given)
    with located(place="--at"):
        return tuple(_seconds(time, today, every) for times in lists for time in times)


def _seconds(time: float | str | date, today: date | None, every: float | None) -> float:
    if not isinstance(time, date) and not is_meant_as_date(time):
        return to_si(time, "time")
    day = parse_date(time, "Write 2029-06-30, or a time such as '2 years'.")
    if today is None:
        raise InputError(
            f"{day} is a date, and no day is given from which to count",
            "Add --today, or give a time such as '2 years'.",
        )
    if day < today:
        raise InputError(f"{day} is before today, {today}", "Give a later day.")
    return seconds_until(today, day, every)


def shared_today(networks: Iterable[Network]) -> date | None:
    """Return the day from which all these networks count their times, or refuse them."""
    days = list(dict.fromkeys(network.origin.today for network in networks))
    if len(days) > 1:
        raise InputError(
            f"the designs start on different days: {listed([str(d or 'none') for d in days])}",
            "Give one for them all, with --today.",
        )
    return days[0]
