"""The records that the drain kernels work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.model.arrays import Array, Floats, Hashes, Ints
from meshlife.model.policies import RoutingPolicy

#: For inner kernels with one caller, which would otherwise be optimised twice.
merged = kernel(_nrt=False, no_cpython_wrapper=True, inline="always")

# A route's cost is an integer, so that ties are exact. Its low bits hold the tie-break of an arc.
LOW_BITS = 22
LOW_MASK = (1 << LOW_BITS) - 1
NO_ROUTE = 1 << 61
ETX_BITS = 7  # costs count 128ths of a transmission, as in RPL (RFC 6551)

TREE, FIXED, BALANCED, FLOOD = range(4)
CAPACITIES, TIES = 20, 21  # what a stream of random numbers is for


def record(floats: str = "", longs: str = "", ints: str = "", flags: str = "") -> np.dtype:
    """Return a record type with these fields, given as names with spaces between."""
    kinds = {"f8": floats, "i8": longs, "i4": ints, "?": flags}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


#: `idle` to `receive` are those of `model.energy.Energy`. `offered` counts the packets per second
#: that a node has to send, `sent` its attempts and `heard` the frames that arrive. `draw` is the
#: load and `power` what the cell loses, which has been so `since` it last held `charge`.
#: `arc` leads to the `parent`, whose sums hold the packets `passed` and the frames that `arrives`;
#: `peak` is the most it has `heard` since its own sums were added up anew. `child`, `sibling` and
#: `previous` list the nodes that send to this one.
#: The node's neighbours are `slots[first:stop]`, and the arcs of its own `parents`, if it is
#: `planned`, are `plan[plan_first:plan_stop]`. If traffic is split by charge, it sends over
#: `uplinks[first:uplink_stop]`, which were listed when its distance was `listed_at`.
#: The requirement `counts` some of the nodes.
NODE = record(
    floats="offered sent heard passed arrives peak draw power charge since capacity hardware leak "
    "leak_rate idle search harvest rate sense transmit receive",
    longs="listed_at",
    ints="parent arc child sibling previous waiting first stop uplink_stop plan_first plan_stop "
    "role mark",
    flags="alive touched planned counts",
)

#: Arc 2k runs along link k and arc 2k + 1 against it. Per packet offered, the sender makes
#: `attempts`, `copies` of which arrive, and the share `delivers` gets through. An arc that is
#: `listed` among its sender's `parents` takes its `share` of the packets.
ARC = record(
    floats="attempts copies delivers share", longs="cost", ints="sender receiver", flags="listed"
)

#: A neighbour over a working link, with the cost of sending to it (`out`) and from it (`back`).
SLOT = record(longs="out back", ints="node arc")

#: A neighbour that is a hop nearer, with the figures of the arc to it.
UPLINK = record(floats="attempts copies delivers", ints="node")

#: Packets per second in a flood: a node's own, those that it hears, and those that it repeats.
FLOW = record(floats="rate heard relayed")

#: A node in Tarjan's search, which came from its `caller` and is at the slot `place`. By then
#: `arcs_before` arcs from closed components were waiting for their own component to close.
VISIT = record(ints="number low caller place arcs_before component")

#: Nodes that all get each other's packets. They make these at a `rate`, and have `packets` in all.
#: They hear the components `entries[first:stop]`, and the last that was found to hear them is
#: `feeds`. Of the 64 components in hand, they have `had` some, whose rates add up to `had_rate`.
COMPONENT = record(floats="rate packets had_rate", longs="had", ints="first stop feeds")

#: How far a block has come. `work` counts about the nanoseconds of its steps so far. The
#: replication `run` may be `under_way`, at the time `now`, with `place` links behind it. Its routes
#: cost below `farthest`, and may be those `planned`. A bucket spans `width` bits of cost.
#: `failures` is the length of `Mesh.failed`, `marks` the last mark that a node was given. Of the
#: nodes that count, `reaching` are not lost, and at most `living` are alive. A flood that has
#: paused goes on at `word`. The life `is_fresh` until its first loads are written down.
PROGRESS = record(
    floats="now",
    longs="work run place farthest width failures marks reaching living word",
    flags="under_way planned is_fresh",
)


class RouteRules(NamedTuple):
    """How routes are chosen."""

    policy: int
    max_hops: int  # 0 for no limit
    hop_cost: int  # added to each arc when hops come first
    hops_first: bool  # from the start, not only once a route breaks the limit
    has_plan: bool
    plan_splits: bool  # some node has several parents
    floods_by_cluster: bool  # links work both ways, and no hop limit holds
    sinks_hear: bool  # some sink has a battery, so the frames that sinks hear are counted
    has_twins: bool  # traffic is split, and some pair of nodes has several links
    one_step: bool  # stop at the first failure
    least_reaching: int  # stop once fewer of the nodes that count reach a sink
    least_living: int  # or once fewer of them are alive


def method_of(policy: RoutingPolicy) -> int:
    """Return how the kernels find this policy's routes. A function's are fixed between calls."""
    if policy.floods:
        return FLOOD
    if policy.splits:
        return BALANCED
    return TREE if policy.repairs else FIXED


class Floods(NamedTuple):
    """The state of a flood with a hop limit or one-way links. A word has a bit per source."""

    flows: Array  # FLOW
    words: Ints  # 3 x nodes, as working space
    had: Ints  # words x hops x nodes: whose packets get there within so many hops; may be empty
    living: Ints  # per word: the sources that still send
    visits: Array  # VISIT
    components: Array  # COMPONENT


class Mesh(NamedTuple):
    """The state of one replication."""

    nodes: Array  # NODE
    arcs: Array  # ARC
    slots: Array  # SLOT
    keys: Hashes  # of the links
    plan: Ints
    distance: Ints  # the cost of each node's route, or NO_ROUTE
    best: Ints  # the best offer so far to a node that seeks a route; 0 for all others
    via: Ints  # that offer's arc, and below it the neighbour
    buckets: Ints  # the first entry of each; their number is a power of two
    entries: Ints
    ring: Ints  # a queue whose size is a power of two
    adrift: Ints
    order: Ints
    touched: Ints  # its last entry is their number
    pending: Floats  # per arc
    failed: Ints  # since the last loads: nodes, and links numbered on from the last node
    uplinks: Array  # UPLINK
    floods: Floods
    progress: Array  # one PROGRESS
    due: Floats  # when each node dies, as things stand
    soonest: Floats  # at most the least `due` in each group of nodes
    group_bits: int  # a group has about the square root of all nodes
    ties_abound: bool  # all arcs cost the same, so an orphan often has another parent as good


_LEAST_GROUP_BITS = 5
_MOST_KEPT_HOPS, _MOST_KEPT_WORDS = 64, 16_000_000  # of `Floods.had`


def _new_floods(rates: Floats, max_hops: int) -> Floods:
    """Round the rates up to the last bit of their total, so that all sums of them are exact."""
    flows, step = np.zeros(rates.size, FLOW), np.spacing(2 * rates.sum())
    flows["rate"] = np.ceil(rates / step) * step
    words, levels = -(-rates.size // 64), max_hops + 1
    is_kept = 0 < max_hops <= _MOST_KEPT_HOPS and words * levels * rates.size <= _MOST_KEPT_WORDS
    had = np.empty((words, levels if is_kept else 0, rates.size), np.int64)
    return Floods(
        flows=flows,
        words=np.zeros((3, rates.size), np.int64),
        had=had,
        living=np.zeros(words, np.int64),
        visits=np.zeros(rates.size, VISIT),
        components=np.zeros(rates.size, COMPONENT),
    )


def new_mesh(nodes: Array, arcs: Array, keys: Hashes, plan: Ints, rules: RouteRules) -> Mesh:
    """Return the working arrays for one thread."""
    size = nodes.size
    group_bits = max(size.bit_length() // 2, _LEAST_GROUP_BITS)
    groups = (size >> group_bits) + 1
    needs_flows = rules.policy == FLOOD and not rules.floods_by_cluster
    return Mesh(
        nodes=nodes.copy(),
        arcs=arcs,
        slots=np.empty(arcs.size, SLOT),
        keys=keys,
        plan=plan,
        distance=np.empty(size, np.int64),
        best=np.zeros(size, np.int64),
        via=np.zeros(size, np.int64),
        buckets=np.zeros(4096, np.int64),
        entries=np.empty(size + arcs.size + 2, np.int64),
        ring=np.empty(1 << max(size, arcs.size).bit_length(), np.int32),
        adrift=np.empty(size, np.int32),
        order=np.empty(max(size, arcs.size // 2) + 1, np.int32),
        touched=np.zeros(size + 1, np.int32),
        pending=np.zeros(arcs.size),
        failed=np.empty(size + keys.size, np.int32),
        uplinks=np.empty(arcs.size if rules.policy == BALANCED else 0, UPLINK),
        floods=_new_floods(nodes["rate"] if needs_flows else np.zeros(0), rules.max_hops),
        progress=np.zeros(1, PROGRESS),
        due=np.full(groups << group_bits, np.inf),
        soonest=np.empty(groups),
        group_bits=group_bits,
        ties_abound=not arcs["cost"][arcs["cost"] < NO_ROUTE].any(),
    )
