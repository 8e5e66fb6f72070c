"""Runs a refresh's tasks on Dask distributed. Workers need the warehouse and its lakes under the same paths."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from quantail.core.errors import ClusterError
from quantail.core.files import unique_name

WAIT_SECONDS = 30


def _complaint(token: str, release: str) -> str | None:
    """Runs on a worker."""
    if not Path(token).exists():
        return "does not see the warehouse's folder under the same path"
    try:
        own = version("quantail")
    except PackageNotFoundError:
        own = "none"
    return None if own == release else f"has quantail {own}, not {release}"


@contextmanager
def dask_executor(address: str, scratch: Path) -> Iterator[tuple[Executor, int]]:
    """The executor, and how many tasks it runs at once."""
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("--scheduler needs Dask: pip install 'quantail[dask]'") from None
    try:
        client = Client(address, timeout=WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"no Dask scheduler answers at {address}: {str(error).splitlines()[0]}") from None
    with client:
        token = scratch / unique_name()
        token.touch()
        try:
            client.wait_for_workers(1, timeout=WAIT_SECONDS)
            complaints = client.run(_complaint, str(token), version("quantail"))
        except TimeoutError:
            raise ClusterError(f"the Dask scheduler at {address} has no workers") from None
        except ImportError:
            raise ClusterError(f"the workers of {address} need quantail installed") from None
        for worker, complaint in complaints.items():
            if complaint:
                raise ClusterError(f"the Dask worker {worker} {complaint}")
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except CancelledError:
            raise ClusterError(f"the Dask scheduler at {address} dropped the work; nothing was changed") from None
