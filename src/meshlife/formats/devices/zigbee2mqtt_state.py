"""The state that Zigbee2MQTT's frontend downloads: `state.json.zip`, or the file inside it.

Sources, in Nerivec/zigbee2mqtt-windfront: `src/store.ts` (the keys) and `downloadAsZip` in
`src/utils.ts`. `bridgeInfo`, `backup` and `logs` may hold secrets, and are never looked into.
"""

from __future__ import annotations

import io
import math
import posixpath
import re
import zlib
from dataclasses import replace
from typing import Any, NamedTuple

from meshlife.formats.base import documents, limits
from meshlife.formats.base.documents import inner, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zigbee, zigbee2mqtt
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.zigbee import Device
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_MEMBER = "state.json"
_RAW_MAP = re.compile(r'\{\s*"(data|nodes|links)"')
_FIRST_NAME = 30  # where a ZIP archive has the name of its first member
_DOWNLOAD = "Download it again: Settings, Tools, Download state."
_LOAD_MAP = (
    "On the frontend's Network page, load the map of the type raw, and wait for it. Then, without "
    "reloading the page, go to Settings, Tools, Download state."
)
_STATE = Keys(
    "networkMap networkMapIsLoading devices deviceStates availability",
    "deviceDashboardFeatures deviceScenesFeatures groups bridgeState bridgeHealth bridgeInfo "
    "bridgeDefinitions generatedExternalDefinitions logs logsLimit lastNonDebugLog notifications "
    "notificationsAlert toasts extensions converters touchlinkDevices touchlinkScanInProgress "
    "touchlinkIdentifyInProgress touchlinkResetInProgress preparingBackup backup recentActivity "
    "recentActivityFeed authRequired readyStates webSocketMetrics",
)


class _Bridge(NamedTuple):
    """What the frontend knows of one instance of Zigbee2MQTT."""

    map: Any
    names: dict[str, str]  # today's friendly names, by address
    states: Any  # by friendly name, as `availability` is
    availability: Any


def sniff(source: Source) -> bool:
    """Return whether this is an archive of `state.json` alone, or JSON with the frontend's keys."""
    if source.is_workbook:
        is_cut_short = not source.members and source.data.startswith(b"state.json", _FIRST_NAME)
        return is_cut_short or _member(source) is not None
    if _RAW_MAP.match(source.head):  # spares searching all of a large one
        return False
    has_key = '"networkMap"' in source.text or '"deviceStates"' in source.text
    return has_key and _is_state(source.json())


def read(source: Source, options: ReadOptions) -> Network:
    """Return the network of the map, with each device's battery, last message and availability."""
    state = (_unzipped(source) if source.is_workbook else source).json()
    if not _is_state(state):
        raise InputError("this is not the state of Zigbee2MQTT's frontend", _DOWNLOAD)
    account = Account()
    account.add(state, _STATE)
    bridge, *others = _bridges(state)
    if isinstance(topology := inner(bridge.map, "value"), str):
        raise InputError("its map is a drawing, and not of the type raw", _LOAD_MAP)
    mapped, rows = zigbee2mqtt.parse_map(topology, account)
    devices = [_with_state(device, bridge) for device in mapped]
    return zigbee.network_of(devices, rows, options).with_notes(
        *noted("warning", len(others), "The first bridge's map is read, and {other} left out."),
        *zigbee.unavailable_notes(devices),
        *_state_notes(devices, bridge),
        *account.notes(),
    )


def _is_state(document: Any) -> bool:
    if not isinstance(document, dict) or "nodes" in document:
        return False
    return "networkMap" in document or {"deviceStates", "bridgeInfo"} <= document.keys()


def _member(source: Source) -> str | None:
    """Return the name of the archive's only file, if that is `state.json`."""
    files = [n for n in source.members if not n.endswith("/") and not n.startswith("__MACOSX/")]
    return files[0] if len(files) == 1 and posixpath.basename(files[0]) == _MEMBER else None


def _unzipped(source: Source) -> Source:
    """No more is unzipped than the archive states, so a false size fails its checksum."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            member = archive.getinfo(_member(source) or _MEMBER)
            limits.check_size(member.file_size, limits.MAX_TREE_BYTES, "bytes after unzipping")
            if member.compress_type not in {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise NotImplementedError  # zipfile unpacks the other methods without a bound
            with archive.open(member) as file:
                return replace(source, data=file.read(member.file_size + 1))
    except KeyError:
        cause, remedy = f"this archive holds no {_MEMBER}", _DOWNLOAD
    except RuntimeError:
        cause, remedy = "this archive is encrypted or unusually packed", f"Give its {_MEMBER}."
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError):
        cause, remedy = "this archive is damaged or cut short, or misstates its size", _DOWNLOAD
    raise InputError(cause, remedy)


def _bridges(state: dict[str, Any]) -> list[_Bridge]:
    """Return those with a map. Each key holds one bridge's value, or one for each by its number."""
    if "networkGraph" in state:
        raise InputError(
            "this is the state of Zigbee2MQTT's older frontend, which is not read",
            zigbee2mqtt.ASK,
        )
    maps = state.get("networkMap")
    if inner(maps, "value") is not None:
        return [_bridge(state)]
    numbers = [n for n in maps if maps[n]] if isinstance(maps, dict) else []
    if not numbers:
        loading = state.get("networkMapIsLoading")
        is_loading = True in (loading.values() if isinstance(loading, dict) else [loading])
        why = "the scan had not finished" if is_loading else "none had been requested"
        raise InputError(f"this state holds no network map: {why}", _LOAD_MAP)
    return [_bridge({key: inner(state, key, number) for key in state}) for number in numbers]


def _bridge(state: dict[str, Any]) -> _Bridge:
    devices = documents.records(state.get("devices") or [], "devices")
    names = {
        text_of(device.get("ieee_address")): text_of(device.get("friendly_name"))
        for device in devices
    }
    return _Bridge(state["networkMap"], names, state.get("deviceStates"), state.get("availability"))


def _with_state(device: Device, bridge: _Bridge) -> Device:
    name = bridge.names.get(device.address) or device.name
    with located(place=f"the state of {quoted(name)}"):
        last_message = documents.unix_time(inner(bridge.states, name, "last_seen"))
    times = [time for time in (device.last_seen, last_message) if not math.isnan(time)]
    percent = inner(bridge.states, name, "battery")
    return device._replace(
        name=name,
        last_seen=max(times, default=math.nan),
        battery=zigbee.battery_share(percent, full=100),
        unavailable=inner(bridge.availability, name, "state") == "offline",
    )


def _state_notes(devices: list[Device], bridge: _Bridge) -> list[Note]:
    mapped = {device.address for device in devices}
    unmapped = [name or address for address, name in bridge.names.items() if address not in mapped]
    flagged = [
        device.name
        for device in devices
        if math.isnan(device.battery) and inner(bridge.states, device.name, "battery_low") is True
    ]
    return [
        *noted(
            "warning",
            len(unmapped),
            "Left out {device} that the map lacks, being disabled or newer than it: {}.",
            listed(unmapped, 3, quote=True),
        ),
        *noted(
            "warning",
            len(flagged),
            "{device} {reports|report} a low battery, but no level: {}.",
            listed(flagged, 3, quote=True),
        ),
    ]
