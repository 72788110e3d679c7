"""Seeded simulation in parallel: the answer does not depend on the number of workers."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed

from trialwidgets.core.checks import Numbers, count
from trialwidgets.core.errors import InputError
from trialwidgets.core.progress import listening, progress

Task = TypeVar("Task")
Result = TypeVar("Result")
# Not joblib's Dask backend, which runs everything here when the cluster has only one thread.
_cluster: ContextVar[Any] = ContextVar("cluster", default=None)


def generator(seed: int, *stream: int) -> np.random.Generator:
    """The random generator for `seed`, or for one numbered, independent stream of it."""
    count("seed", seed, at_least=0)
    return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=stream))


def batches(total: int, size: int) -> list[int]:
    """Split `total` replicates into batches of at most `size`, which bounds memory.

    Examples
    --------
    >>> batches(250, 100)
    [100, 100, 50]
    """
    size = max(1, size)
    return [min(size, total - start) for start in range(0, total, size)]


def share_se(share: Numbers, trials: Numbers) -> Numbers:
    """Monte Carlo standard error of a share of `trials` independent replicates."""
    return np.sqrt(share * (1 - share) / trials)


def run_tasks(
    function: Callable[[Task, np.random.Generator], Result],
    tasks: Sequence[Task],
    *,
    seed: int,
    workers: int = 1,
    label: str = "Simulating",
) -> list[Result]:
    """Call ``function(task, rng)`` for each task, giving task *i* stream *i* of `seed`.

    Examples
    --------
    >>> def draw(size, rng):
    ...     return rng.normal(size=size).size
    >>> run_tasks(draw, batches(25, 10), seed=0)
    [10, 10, 5]
    """
    return list(stream_tasks(function, dict(enumerate(tasks)), seed, workers, label))


def stream_tasks(
    function: Callable[[Task, np.random.Generator], Result],
    tasks: dict[int, Task],
    seed: int,
    workers: int,
    label: str,
) -> Iterable[Result]:
    """Yield the results of numbered tasks in order, as they finish. `workers=-1` is every core."""
    if count("workers", workers, at_least=-1) == 0:
        raise InputError("workers must be at least 1, or -1 for every core; got 0.")
    if (client := _cluster.get()) is not None:
        streams = [generator(seed, i) for i in tasks]
        futures = client.map(partial(_run, function), list(tasks.values()), streams, pure=False)
        return progress((future.result() for future in futures), label, len(tasks))
    calls = (delayed(_run)(function, task, generator(seed, i)) for i, task in tasks.items())
    return progress(Parallel(int(workers), return_as="generator")(calls), label, len(tasks))


def _run(
    function: Callable[[Task, np.random.Generator], Result], task: Task, rng: np.random.Generator
) -> Result:
    with listening(lambda *_: None):  # One bar for the whole run, none for its parts.
        return function(task, rng)


@contextmanager
def on_cluster(address: str, timeout: float = 10) -> Iterator[None]:
    """Inside the block, tasks go to the Dask scheduler at `address`, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=timeout)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address!r}: {error}") from error
    token = _cluster.set(client)
    try:
        if not client.nthreads():
            print(f"Waiting for a worker to join {address}. Press Ctrl-C to stop.", file=sys.stderr)
            client.wait_for_workers(1)
        yield
    finally:
        _cluster.reset(token)
        client.close()
