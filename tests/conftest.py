import pytest


@pytest.fixture(scope="session")
def client():
    """A client of a real Dask cluster: two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    with (
        # Tests kill workers, and on a busy machine Dask would give up before they are back.
        pytest.importorskip("dask").config.set({"distributed.deploy.lost-worker-timeout": "10m"}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client
