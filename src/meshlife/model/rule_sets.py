"""The named sets of design rules: each limit as `[rules]` would write it, with its source."""

from __future__ import annotations

from typing import NamedTuple


class Limit(NamedTuple):
    """The value of one key of `[rules]`."""

    value: object
    source: str
    hard: bool = False  # the standard sets it; otherwise it is a usual default or a rule of thumb


_HART = "A rule of thumb of WirelessHART planning"

RULE_SETS: dict[str, dict[str, Limit]] = {
    "wirelesshart": {
        "sink_neighbours": Limit(5, _HART),
        "sink_share": Limit("25%", _HART),
        "neighbours": Limit(3, _HART),
        "capacity": Limit({"1 s": 12, "2 s": 25, "4 s": 50, "8 s": 100}, _HART),
    },
    "thread": {
        "max_routers": Limit(32, "OpenThread's OPENTHREAD_CONFIG_MLE_MAX_ROUTERS", hard=True),
        "max_children": Limit(
            32,
            "Zephyr's CONFIG_OPENTHREAD_MAX_CHILDREN. OpenThread's own default is 10, and Thread "
            "allows 511",
        ),
        "max_hops": Limit(
            16,
            "Derived: OpenThread's kMaxRouteCost, at a cost of 1 a link. Weak links allow fewer",
            hard=True,
        ),
    },
    "wisun": {
        "max_hops": Limit(24, "Wi-SUN FAN 1.0, quoted in TI's SWRA714A", hard=True),
        "max_sink_devices": Limit(
            1000,
            "pan_capacity of Silicon Labs' border router for a medium network. It is 100 for a "
            "small one and 10,000 for a large one",
        ),
    },
    "bluetooth-mesh": {
        "max_hops": Limit(7, "Zephyr's CONFIG_BT_MESH_DEFAULT_TTL. A TTL can be up to 127"),
        "max_friendships": Limit(
            2, "Zephyr's CONFIG_BT_MESH_FRIEND_LPN_COUNT, which can be up to 1,000"
        ),
        "max_nodes": Limit(32767, "The unicast addresses of Bluetooth mesh, quoted", hard=True),
    },
}
