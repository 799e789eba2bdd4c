"""Every cluster here is on 127.0.0.1, with its dashboard off."""

import _thread
import os
import signal
import socket
import sys
import time
from dataclasses import replace
from threading import Lock

import pytest
from distributed import Client, LocalCluster

import rareproof
from asymptotics.algebra.values import Wide
from rareproof import InputError, RareproofError
from rareproof.jobs.placement import on_cluster
from simulate import limits
from simulate.run.cluster import scheduling
from simulate.run.runner import Stop, repeat, run
from simulate.run.streams import substream
from simulate.run.tally import Tally
from tests.commandline import run as command
from tests.reference import load, model_path


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=50,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Its health check takes a free port.
    )


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def untimed(result):
    return {key: value for key, value in result.to_dict().items() if key not in ("seconds", "learning")}


def slow_sampler(pause=0.0, faulty=None):
    """Its class is local, so it goes to the workers by value."""

    class Slow:
        bound = None

        def prepare(self):
            pass

        def block_size(self, index):
            return 10

        def run_block(self, seed, index, samples):
            time.sleep(pause)
            if index == faulty:
                raise InputError(f"block {index} is wrong")
            return Tally(samples, samples, Wide(int(substream(seed, index)[0])), Wide(1), samples)

    return Slow()


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("system_1", {"method": "bfb", "samples": 3_000_001}),
        ("system_1", {"method": "fb", "rel_error": 0.005}),
        ("three_types", {"measure": "mttf", "rel_error": 0.005}),
        ("three_types", {"measure": "unreliability", "time": 2, "samples": 50_000}),
        ("bridge", {"method": "disjoint-paths", "samples": 10**9}),
        ("mm1b", {"method": "restart", "samples": 2000, "eps": "0.3"}),
        ("three_types", {"method": "guided", "measure": "unavailability", "samples": 5000}),
    ],
)
def test_an_estimate_has_the_bits_of_a_local_one(client, name, options):
    options = {"eps": "0.01", "rng": 3, **options}
    before = tasks_run(client)
    there = rareproof.estimate(load(name), client=client, **options)
    assert tasks_run(client) > before + 3  # One task holds the sampler, and one greets each worker.
    assert untimed(there) == untimed(rareproof.estimate(load(name), **options))


def test_validate_on_a_cluster_gives_the_local_result(client):
    arguments = "validate", model_path("system_1"), "--scheme", "bfb", "--eps", "1e-3", "--runs", 60
    arguments += "--samples", 30_000, "--seed", 1, "--json"
    before = tasks_run(client)
    assert command(*arguments, "--scheduler", client.scheduler.address).json == command(*arguments).json
    assert tasks_run(client) > before + 3


def test_compare_sends_its_short_runs_to_the_cluster(client, monkeypatch):
    monkeypatch.setattr("simulate.methods.comparison._SOLVED", 0)
    monkeypatch.setattr("simulate.methods.comparison.method_names", lambda _: ["fb", "bfb"])
    arguments = "compare", model_path("system_1"), "--eps", "0.01", "--json"
    before = tasks_run(client)
    assert command(*arguments, "--scheduler", client.scheduler.address).json == command(*arguments).json
    assert tasks_run(client) > before + 6


def test_short_blocks_share_tasks_and_few_tasks_are_in_flight(client):
    held = []

    def look(progress):
        if progress.samples % 5000 == 0:
            held.append(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))

    before = tasks_run(client)
    with on_cluster(client):
        there = run(slow_sampler(), Stop(50_000), seed=1, progress=look)
    assert there.tally == run(slow_sampler(), Stop(50_000), seed=1).tally
    assert tasks_run(client) - before < 100  # For 5,000 blocks.
    assert max(held) < 20


def test_repeated_runs_are_those_of_a_local_repeat(client):
    with on_cluster(client):
        there = repeat(slow_sampler(), 35, 40, seed=2)
    assert [each.tally for each in there] == [each.tally for each in repeat(slow_sampler(), 35, 40, seed=2)]


def test_a_workers_error_arrives_as_itself_and_only_in_its_turn(client):
    with on_cluster(client):
        with pytest.raises(InputError, match=r"^block 150 is wrong$"):
            run(slow_sampler(faulty=150), Stop(10_000), seed=1)
        # A hundred hits end this run at block 9, though a worker has gone on to block 10.
        assert run(slow_sampler(faulty=10), Stop(rel_error=10), seed=1).samples == 100


def test_ctrl_c_keeps_what_was_gathered_and_frees_the_cluster(client):
    def interrupt(progress):
        if progress.samples == 200:
            _thread.interrupt_main()

    with on_cluster(client):
        done = run(slow_sampler(0.01), Stop(10**9), seed=1, progress=interrupt)
    assert done.warnings[0].code == "interrupted"
    assert done.tally == run(slow_sampler(), Stop(done.samples), seed=1).tally
    for _ in range(300):
        if not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
            return
        time.sleep(0.1)
    pytest.fail("the scheduler still holds tasks")


def test_a_worker_of_another_release_is_refused(client, monkeypatch):
    monkeypatch.setattr(scheduling, "release", lambda: "0.0.1")
    with on_cluster(client), pytest.raises(InputError, match=r"a worker has rareproof .*, not 0\.0\.1"):
        run(slow_sampler(), Stop(10), seed=1)


def test_a_method_that_cannot_be_sent_says_so(client):
    sampler = slow_sampler()
    sampler.lock, sampler.rows = Lock(), (row for row in ())
    with on_cluster(client), pytest.raises(InputError, match=r"cannot be sent to a cluster.*generator"):
        run(sampler, Stop(10), seed=1)


def test_a_worker_killed_in_mid_run_changes_no_bit(client):
    pids, killed = client.run(os.getpid), []

    def kill(progress):
        if progress.fraction > 0.2 and not killed:
            busy = [address for address, keys in client.processing().items() if keys]
            killed.append(pids[busy[0]])
            os.kill(killed[0], signal.SIGKILL)

    with on_cluster(client):
        there = run(slow_sampler(0.01), Stop(6000), seed=4, progress=kill)
    assert replace(there, seconds=0) == replace(run(slow_sampler(), Stop(6000), seed=4), seconds=0)
    client.wait_for_workers(2, timeout=60)
    assert killed[0] not in client.run(os.getpid).values()


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(limits, "SECONDS_WITHOUT_WORKERS", 0.2)
    monkeypatch.setattr(scheduling, "_COUNT_SECONDS", 0.1)
    with local_cluster(0) as cluster:
        outcome = command("estimate", model_path("bridge_numeric"), "--scheduler", cluster.scheduler_address)
    assert outcome.code == 2
    assert "has had no worker" in outcome.err


def test_a_lost_scheduler_is_an_error_and_not_a_hang(monkeypatch):
    with local_cluster(0) as cluster, Client(cluster.scheduler_address, timeout=1) as client:
        monkeypatch.setattr(scheduling.Cluster, "_count_workers", lambda _: cluster.close())
        with (
            on_cluster(client),
            pytest.raises(RareproofError, match="connection to the Dask scheduler was lost"),
        ):
            run(slow_sampler(), Stop(10), seed=1)


def test_a_closed_port_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(limits, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # It never listens.
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = command("estimate", model_path("bridge_numeric"), "--scheduler", address)
    assert outcome.code == 2
    assert f'no Dask scheduler answered at "{address}"' in outcome.err


@pytest.mark.parametrize("given", ["", "127.0.0.1", "tcp://127.0.0.1:", "127.0.0.1:99999", ":1", 8786])
def test_something_that_is_no_address_is_refused_without_connecting(given):
    with pytest.raises(InputError, match=r"needs a host and a port|must be a distributed\.Client"):
        rareproof.estimate(load("bridge_numeric"), client=given)


def test_without_dask_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'):
        rareproof.estimate(load("bridge_numeric"), client="tcp://127.0.0.1:1")
