"""The records that the drain kernels work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.model.arrays import Array, Floats, Hashes, Ints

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
#: `arc` leads to the `parent`; `child` and `sibling` list the nodes that send to this one.
#: The node's neighbours are `slots[first:stop]`, and the arcs of its own `parents`, if it is
#: `planned`, are `plan[plan_first:plan_stop]`.
NODE = record(
    floats="offered sent heard passed arrives draw power charge since capacity hardware leak "
    "leak_rate idle search harvest rate sense transmit receive",
    ints="parent arc child sibling waiting first stop plan_first plan_stop role mark",
    flags="alive touched planned",
)

#: Arc 2k runs along link k and arc 2k + 1 against it. Per packet offered, the sender makes
#: `attempts`, `copies` of which arrive, and the share `delivers` gets through. An arc that is
#: `listed` among its sender's `parents` takes its `share` of the packets.
ARC = record(
    floats="attempts copies delivers share", longs="cost", ints="sender receiver", flags="listed"
)

#: A neighbour over a working link, with the cost of sending to it (`out`) and from it (`back`).
SLOT = record(longs="out back", ints="node arc")


class RouteRules(NamedTuple):
    """How routes are chosen."""

    policy: int
    max_hops: int  # 0 for no limit
    hop_cost: int  # added to each arc when hops come first
    hops_first: bool  # from the start, not only once a route breaks the limit
    has_plan: bool
    plan_splits: bool  # some node has several parents
    floods_by_cluster: bool  # links work both ways, no hop limit holds and no sink has a battery
    has_twins: bool  # traffic is split, and some pair of nodes has several links
    one_step: bool  # stop at the first failure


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
    width: Ints  # one number: the bits of cost that a bucket spans
    ring: Ints  # a queue whose size is a power of two
    adrift: Ints
    order: Ints
    touched: Ints  # its last entry is their number
    pending: Floats  # per arc
    words: Array  # 3 x nodes, of 64 flooded sources each
    due: Floats  # when each node dies, as things stand
    soonest: Floats  # at most the least `due` in each group of nodes
    ties_abound: bool  # all arcs cost the same, so an orphan often has another parent as good


GROUP_BITS = 5


def new_mesh(nodes: Array, arcs: Array, keys: Hashes, plan: Ints) -> Mesh:
    """Return the working arrays for one thread."""
    size = nodes.size
    groups = (size >> GROUP_BITS) + 1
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
        width=np.zeros(1, np.int64),
        ring=np.empty(1 << max(size, arcs.size).bit_length(), np.int32),
        adrift=np.empty(size, np.int32),
        order=np.empty(max(size, arcs.size // 2) + 1, np.int32),
        touched=np.zeros(size + 1, np.int32),
        pending=np.zeros(arcs.size),
        words=np.zeros((3, size), np.uint64),
        due=np.full(groups << GROUP_BITS, np.inf),
        soonest=np.empty(groups),
        ties_abound=not arcs["cost"][arcs["cost"] < NO_ROUTE].any(),
    )
