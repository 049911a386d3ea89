"""A solve on Dask, against a cluster on the loopback address."""

import contextlib
import json
import os
import signal
import time

import pytest

import simopt
from simopt._modelling import formulate
from simopt._parallel.cluster import Cluster
from simopt._parallel.dispatch import Dispatcher, TimeUp
from simopt._simulators import Request
from simopt._solving.campaign import Campaign
from simopt.cli import main

distributed = pytest.importorskip("distributed")
LOOPBACK = {
    "host": "127.0.0.1",
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        contextlib.chdir(tmp_path_factory.mktemp("cluster")),
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def bowl(before=lambda x, draw: None, **options):
    def model(x, rng):
        draw = rng.normal()
        before(x, draw)
        return (x["a"] - 0.3) ** 2 + 0.1 * draw

    return simopt.Problem(model, {"a": simopt.Real(0, 1)}, budget=40, **options)


def answer(result):
    return result.x, result.objective, result.replications


def test_the_result_is_that_of_one_worker_though_a_dask_worker_is_lost(client, tmp_path):
    mark, here = str(tmp_path / "struck once"), os.getpid()

    def strike(x, draw):
        assert os.getpid() != here
        with contextlib.suppress(FileExistsError), open(mark, "x"):
            os.kill(os.getppid(), signal.SIGKILL)
            time.sleep(60)

    spread = simopt.solve(bowl(strike), "random_search", client=client)
    assert answer(spread) == answer(simopt.solve(bowl(), "random_search"))
    assert os.path.exists(mark)


@pytest.mark.parametrize("time_limit", [None, 600])
def test_confirmation_waits_for_a_worker_that_is_being_replaced(client, monkeypatch, time_limit):
    search, counts = Campaign.conduct, iter([0, 0])

    def search_and_lose_the_workers(*arguments):
        trace = search(*arguments)
        monkeypatch.setattr(Cluster, "slots", lambda cluster: next(counts, 2))
        return trace

    alone = simopt.solve(bowl(), "random_search")
    monkeypatch.setattr(Campaign, "conduct", search_and_lose_the_workers)
    spread = simopt.solve(bowl(), "random_search", client=client, time_limit=time_limit)
    assert spread.confirmed
    assert (spread.x, spread.replications) == (alone.x, alone.replications)


def test_a_crash_or_an_error_names_the_replication_that_one_worker_would_meet(client):
    def fail(x, draw):
        if draw > 1:
            raise ValueError("too large")

    def crash(x, draw):
        if draw > 1:
            os._exit(1)

    messages = []
    for trouble, where in [(fail, None), (fail, client), (crash, client)]:
        with pytest.raises(simopt.SimulationError) as caught:
            simopt.solve(bowl(trouble), "random_search", client=where)
        messages.append(str(caught.value).splitlines()[0])
    assert messages[0] == messages[1]
    place = messages[0].partition(", in replication")[2]
    assert place
    assert messages[2].endswith(f"ended its worker process, in replication{place}")


def test_the_command_takes_an_address(client, capsys, tmp_path):
    (tmp_path / "m.py").write_text(
        "import os, simopt\n"
        "def model(x, rng): return {'value': x['a'], 'process': os.getpid()}\n"
        "problem = simopt.Problem(model, {'a': simopt.Real(0, 1)}, budget=8)"
    )
    address = client.scheduler.address
    main(["solve", str(tmp_path / "m.py"), "--scheduler", address, "--json"])
    assert json.loads(capsys.readouterr().out)["responses"]["process"]["mean"] != os.getpid()


def test_workers_follow_the_cluster(client):
    with contextlib.closing(Dispatcher(formulate(bowl()), client=client)) as dispatcher:
        assert dispatcher._slots() == dispatcher.workers == 2


def test_a_cluster_without_workers_is_waited_for_until_the_time_limit():
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as empty:
        result = simopt.solve(bowl(), scheduler=empty.scheduler_address, time_limit=0.3)
    assert (result.replications, result.stop_reason) == (0, "the time limit was reached")


def test_a_cluster_that_loses_every_worker_is_not_waited_for_past_the_deadline():
    problem = formulate(bowl())
    request = Request(problem.layout, problem.layout.start[None], (1, 2), 0, 4, problem.needed)
    with (
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp://", **LOOPBACK
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as own,
        contextlib.closing(Dispatcher(problem, client=own)) as dispatcher,
    ):
        dispatcher.simulate(request)
        cluster.scale(0)
        while own.nthreads():
            time.sleep(0.05)
        dispatcher.deadline = time.monotonic() + 0.2
        with pytest.raises(TimeUp):
            dispatcher.simulate(request)


def test_workers_are_chosen_one_way(client):
    with pytest.raises(simopt.InputError, match="only one of"):
        simopt.solve(bowl(), workers=2, client=client)
    with pytest.raises(simopt.InputError, match="must be a dask"):
        simopt.solve(bowl(), client=3)
