"""Where trials are played: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import dataclasses
import functools
import itertools
import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any, TypeAlias

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.fingerprints import code_of, versions
from mapd_env.evaluation.sweeps.trial import Result, Trial, play_trial
from mapd_env.evaluation.sweeps.worker import WorkerPool

Played: TypeAlias = Generator[tuple[Trial, Result], None, None]  # in the order of finishing

_CONNECT_SECONDS = 10
_OTHER_VERSION = (
    "a worker of the cluster has another version of mapd-env than this machine, so their results "
    "cannot be mixed; install the same one everywhere and restart the workers."
)


def usable_cores() -> int:
    """Count the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def play_here(trials: Iterable[Trial]) -> Played:
    """Play in this process, where a debugger works and nothing guards against a hang."""
    for trial in trials:
        yield trial, play_trial(trial)


def play_on_cores(trials: Iterable[Trial], workers: int, timeout: float) -> Played:
    """Play in worker processes on this machine."""
    pool = WorkerPool()
    with ThreadPoolExecutor(workers) as threads, contextlib.closing(pool):
        yield from _keep_busy(
            iter(trials), lambda trial: threads.submit(pool.play, trial, timeout), lambda: workers
        )


def play_on_cluster(
    trials: Iterable[Trial], address: str, timeout: float, modules: Iterable[str]
) -> Played:
    """Play on a Dask cluster. Its scheduler hands a lost worker's trials to the others.

    A worker must have our code, our libraries, and the same source of the user's `modules`.
    """
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed: pip install 'mapd-env[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler {address!r}: {error}. Give the address that `dask scheduler` prints, "
            "such as tcp://127.0.0.1:8786."
        ) from None

    # A task's result can be made again when its worker dies, which scattered data cannot.
    @functools.lru_cache(maxsize=256)
    def shipped(payload: bytes) -> Any:
        return client.submit(bytes, payload)

    def submit(trial: Trial) -> Future[Result]:
        light = dataclasses.replace(trial, scenario=b"", policy=b"", code=code)
        payloads = shipped(trial.scenario), shipped(trial.policy)
        future: Future[Result] = executor.submit(_play_remotely, light, *payloads, timeout, source)
        return future

    source, code = versions()["source"], tuple(code_of(modules).items())
    with client:
        executor = client.get_executor(pure=False)
        try:
            if not client.nthreads():
                print(f"The scheduler at {address} has no workers yet; waiting.", file=sys.stderr)
            yield from _keep_busy(iter(trials), submit, lambda: sum(client.nthreads().values()))
        except ImportError as error:  # its mapd-env cannot even unpack the task
            raise InputError(f"{_OTHER_VERSION} ({error})") from None
        except (KilledWorker, CancelledError, OSError) as error:
            raise InputError(
                f"scheduler {address!r}: the cluster was lost ({type(error).__name__}). With an "
                "output folder, the same command plays only what is missing."
            ) from None


@functools.cache
def _pool_of_this_process() -> WorkerPool:
    return WorkerPool()


def _play_remotely(
    trial: Trial, scenario: bytes, policy: bytes, timeout: float, source: str
) -> Result:
    if versions()["source"] != source:
        raise InputError(_OTHER_VERSION)
    if os.getcwd() not in sys.path:  # where a problem given as module:Class may lie
        sys.path.append(os.getcwd())
    whole = dataclasses.replace(trial, scenario=scenario, policy=policy)
    return _pool_of_this_process().play(whole, timeout)


def _keep_busy(
    trials: Iterator[Trial], submit: Callable[[Trial], Future[Result]], slots: Callable[[], int]
) -> Played:
    """Keep two trials in flight for each slot, so that memory does not grow with the sweep."""
    flying: dict[Future[Result], Trial] = {}
    while True:
        room = max(2 * slots(), 2) - len(flying)
        flying.update({submit(trial): trial for trial in itertools.islice(trials, max(room, 0))})
        if not flying:
            return
        for future in wait(flying, timeout=1, return_when=FIRST_COMPLETED).done:
            yield flying.pop(future), future.result()
