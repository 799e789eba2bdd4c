"""Checking a user's Dask client, or connecting to a scheduler's address."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

from distributed import Client

from asymptotics.errors import InputError, quoted
from simulate import limits
from simulate.run.cluster.scheduling import Cluster


@contextmanager
def connected(client: object) -> Iterator[Cluster]:
    """`client` is a Dask client, which is left open, or the address of a scheduler."""
    if isinstance(client, str):
        with closing(_connect(client)) as own, connected(own) as cluster:
            yield cluster
        return
    if not isinstance(client, Client):
        raise InputError(
            f"the client must be a distributed.Client or a scheduler's address, not {quoted(client)}"
        )
    if client.asynchronous:
        raise InputError("the Dask client is asynchronous; give an ordinary one, or the scheduler's address")
    if client.status != "running":
        raise InputError("the Dask client is closed")
    cluster = Cluster(client)
    try:
        yield cluster
    finally:
        cluster.forget()


def _connect(address: str) -> Client:
    advice = "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port[:6]) < 2**16):
        raise InputError(f"the scheduler's address {quoted(address)} needs a host and a port; {advice}")
    try:
        return Client(address, timeout=limits.SECONDS_TO_CONNECT, set_as_default=False)  # type: ignore[no-untyped-call]
    except OSError:
        raise InputError(
            f"no Dask scheduler answered at {quoted(address)} within {limits.SECONDS_TO_CONNECT:g} s; "
            + advice
        ) from None
    except (ValueError, TypeError, RuntimeError, ImportError) as error:
        raise InputError(f"the scheduler {quoted(address)} cannot be used: {quoted(error, 200)}") from None
