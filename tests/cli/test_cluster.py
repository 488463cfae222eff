"""A real scheduler and worker processes, on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from importlib import resources

import networkx as nx
import numpy as np
import psutil
import pytest

import meshlife
from meshlife import Network
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo import dask_cluster
from meshlife.engines.montecarlo.budget import BLOCK_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.presence import PresenceFit, SharedOutage
from meshlife.model.calibration.whole import Calibration
from meshlife.model.units import YEAR
from tests.engines.rounds.plain import field
from tests.formats.test_replayed import made_up, rows_of, trace

pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")


def _dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """The address of a scheduler, and the processes of its two workers."""
    note = tmp_path_factory.mktemp("dask") / "scheduler.json"
    processes = [_dask("scheduler", "--port", "0", "--scheduler-file", str(note))]
    worker = "worker", "--scheduler-file", str(note), "--nthreads", "1", "--no-nanny"
    processes += [_dask(*worker), _dask(*worker)]
    try:
        address, deadline = None, time.monotonic() + 120
        while address is None and time.monotonic() < deadline:
            time.sleep(0.1)
            with contextlib.suppress(FileNotFoundError, ValueError):
                address = json.loads(note.read_text())["address"]
        from distributed import Client

        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _figures(data):
    return {key: value for key, value in data.items() if key != "provenance"}


@pytest.mark.parametrize(
    "arguments",
    [
        ("assess", "site.toml"),
        ("assess", "plant.toml", "--runs", "512"),
        ("assess", "site.toml", "--unsure", "range=9..12m", "--unsure", "node.life=2..18y"),
        ("assess", "visits.toml", "--runs=64", "--cost=node=9", "--require=x: at_least=50%"),
        ("improve", "site.toml", "--add-relays", "1"),
        ("sweep", "site.toml", "--vary", "link.up=0.8,0.9"),
    ],
    ids=" ".join,
)
def test_a_cluster_gives_the_same_json(cli, running, arguments):
    cli("example", "all")
    alone = cli(*arguments, "--json", "-").json
    assert _figures(cli(*arguments, "--json", "-", "--cluster", running[0]).json) == _figures(alone)


def _with_outages(_):
    fit = PresenceFit(0.8, 0.1, outages=(SharedOutage("site outage", 0.5, 0.1),))
    return with_calibration(_example("site"), Calibration(presence=fit))


def _replayed(folder):
    network = meshlife.read(trace(folder, rows_of(made_up())), link_up="replay", sink="0")
    return network.with_defaults(node={"life": "exponential(2 years)"})


def _example(name, **flags):
    return meshlife.read(resources.files("meshlife") / "examples" / f"{name}.toml", **flags)


SIMULATORS = {
    "Hardware": lambda _: _example("site"),
    "Battery": lambda _: _example("plant"),
    "Maintained": lambda _: _example("plant", visit_every="1 year"),
    "Solar": lambda _: _example("ridge"),
    "Rounds": lambda _: _example("leach"),
    "Contract": lambda _: _example("site", require="delivery=90%"),
    "PassingOutage": _with_outages,
    "Replay": _replayed,
}


@pytest.mark.parametrize("kind", SIMULATORS)
def test_one_thread_two_threads_and_a_cluster_agree(running, tmp_path, kind):
    simulator = Study.of(SIMULATORS[kind](tmp_path)).simulator
    assert type(simulator).__name__ == f"{kind}Simulator"
    runs = 8 * runs_within(BLOCK_WORK, simulator.observe_work([0.0]), 8, 4096)  # several blocks

    def figures(**where):
        found = simulator.evaluate([YEAR], Effort(runs, **where), method="simulate")
        return repr([*found.works.value, *found.reach.value, found.mttf, found.availability])

    with dask_cluster.connect(running[0]) as client, np.printoptions(floatmode="unique"):
        assert figures(threads=1) == figures(threads=2) == figures(executor=client)


def test_a_scheme_that_no_module_holds_reaches_the_workers(running):
    network, options = field(size=3), {"routing": lambda state: state.sink, "runs": 4}
    with dask_cluster.connect(running[0]) as client:
        found = meshlife.assess(network, executor=client, **options)
    assert found.rounds == meshlife.assess(network, **options).rounds


def test_a_worker_killed_half_way_changes_nothing(running):
    address, workers = running
    network = Network.from_networkx(nx.random_geometric_graph(300, 0.11, seed=1)).with_sinks([0])
    network = network.with_defaults(node={"life": "weibull(6 years, 1.5)"}, link={"up": 0.8})

    def kill_one(done, planned):
        if planned > done >= planned // 2:
            workers[0].kill()

    with dask_cluster.connect(address) as client:
        shared = meshlife.assess(network, runs=200_000, executor=client, progress=kill_one)
    assert workers[0].wait(10) < 0
    assert _figures(shared.to_dict()) == _figures(meshlife.assess(network, runs=200_000).to_dict())


def test_a_local_cluster_listens_on_loopback_only_and_leaves_ctrl_c_to_its_client():
    with dask_cluster.connect("local", 1) as client:
        [worker] = client.run(os.getpid).values()
        os.kill(worker, signal.SIGINT)
        assert client.submit(os.getpid).result(timeout=30) == worker
        family = [psutil.Process(), *psutil.Process().children(recursive=True)]
        open_at = {c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"}
    assert open_at == {"127.0.0.1"}


def test_an_unreachable_scheduler_is_a_clear_error(cli, monkeypatch):
    monkeypatch.setattr(dask_cluster, "PATIENCE_S", 0.5)
    cli("example", "site")
    with socket.socket() as unheard:  # bound by this test, and never listening
        unheard.bind(("127.0.0.1", 0))
        run = cli("assess", "site.toml", "--cluster", f"tcp://127.0.0.1:{unheard.getsockname()[1]}")
    assert run.code == 2
    assert "no Dask scheduler answered" in run.err
