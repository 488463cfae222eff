"""A connection to a Dask cluster, or a cluster of this machine's own."""

from __future__ import annotations

import ctypes
import logging
import platform
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from meshlife.engines.montecarlo.workers import available_cores
from meshlife.model.errors import InputError, quoted
from meshlife.model.extras import extra
from meshlife.model.version import __version__

PATIENCE_S = 8.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


@contextmanager
def connect(address: str, workers: int | None = None) -> Iterator[Any]:
    """Yield a Dask client of the scheduler at `address`.

    "local" starts so many one-thread `workers` (by default one for each core), on loopback only.
    """
    distributed = extra("distributed", "cluster")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # our own errors say it once
    with ExitStack() as stack:
        if is_local := address == "local":
            address = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers or available_cores(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                )
            ).scheduler_address
        try:
            client = distributed.Client(address, timeout=PATIENCE_S, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"no Dask scheduler answered at {quoted(address)}",
                "Start one with `dask scheduler`, and give its address as tcp://HOST:8786.",
                place="--cluster",
            ) from error
        stack.enter_context(client)
        _check_workers(client)
        client.run(_keep_freed_memory)
        if is_local:  # a terminal sends Ctrl-C to the workers too, but they end with the cluster
            client.run(_ignore_ctrl_c)
        yield client


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=PATIENCE_S)
        versions = set(client.run(_version).values())
    except TimeoutError as error:
        remedy = f"Start one with `dask worker {client.scheduler.address}`."
        raise InputError("the scheduler has no worker", remedy, place="--cluster") from error
    except ImportError:
        versions = {"none"}
    if other := versions - {__version__}:
        raise InputError(
            f"a worker has meshlife version {other.pop()}, and this is {__version__}",
            "Install the same version on every worker.",
            place="--cluster",
        )


def _keep_freed_memory() -> None:
    """Give a worker the thresholds that glibc would grow to by itself.

    Dask pins them low, so that every block's arrays are handed back and faulted in anew.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _version() -> str:
    return __version__
