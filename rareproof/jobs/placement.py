"""Where a command's simulations run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING, TypeAlias

from asymptotics.errors import InputError
from simulate.run.execution import WORKERS, using

if TYPE_CHECKING:
    from distributed import Client

#: A Dask client, or the address of a Dask scheduler.
ClientLike: TypeAlias = "Client | str | None"


@contextmanager
def on_cluster(client: ClientLike) -> Iterator[None]:
    """The blocks of every run made inside go to the cluster. With None they stay here."""
    if client is None:
        yield
        return
    if not find_spec("distributed"):
        raise InputError(
            "a cluster needs Dask, which is not installed; in the folder of rareproof's source, run: "
            'pip install ".[dask]"'
        )
    from simulate.run.cluster.connection import connected

    with connected(client) as cluster, using(WORKERS, cluster):
        yield
