"""Fixtures for real executors. Import the ones a test module needs, with `# noqa: F401`."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest


@pytest.fixture(scope="module")
def process_pool():
    # Spawned workers share nothing with the parent, so whatever they use must pickle.
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask_executor():
    """A Dask cluster of two worker processes, on loopback only and with no dashboard."""
    distributed = pytest.importorskip("distributed")
    # Without a dashboard the scheduler still serves a health page, by default on a fixed port.
    unlisted = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs=unlisted,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client.get_executor()
