"""A process that plays trials, and that may hang or die without harm to its owner.

It is a fresh interpreter on two pipes. Unlike a multiprocessing child it inherits no threads,
needs no `if __name__ == "__main__"` in the user's script, and can be started by a Dask worker.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import IO, Any

from mapd_env.errors import InputError
from mapd_env.evaluation.sweeps.trial import FAILED, Result, Trial, play_trial

_START_CLOCK, _STOP_CLOCK, _GONE = "start clock", "stop clock", "gone"
_SERVE = """
import gc, sys
gc.set_threshold(50_000)  # for quicker imports
sys.path[:] = sys.argv[1:]
from mapd_env.evaluation.sweeps.worker import serve
serve()
"""
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerDiedError(Exception):
    """The process ended in the middle of a trial."""


class Worker:
    """The owner's end of a worker process."""

    def __init__(self, on_output: Callable[[str], None], code: object) -> None:
        self.code = code  # of its trials: a module that it has loaded stays, whatever is edited
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**dict.fromkeys(_THREAD_LIMITS, "1"), **os.environ, "PYTHONUNBUFFERED": "1"},
            start_new_session=True,  # Ctrl-C is for the owner, and is no failure of a policy
        )
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._receive, daemon=True).start()
        threading.Thread(target=self._relay, args=[on_output], daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def play(self, trial: Trial, timeout: float) -> Result:
        """Play a trial. Starting up and compiling do not count towards `timeout`, in seconds."""
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # a dead process shows as _GONE below
            _send(self._process.stdin, trial)
        left, running = min(timeout, threading.TIMEOUT_MAX), False
        while True:
            began = time.monotonic()
            try:
                message = self._messages.get(timeout=max(left, 0) if running else None)
            except queue.Empty:
                self.stop()
                return Result(FAILED, error=f"still running after the timeout of {timeout:g} s")
            left -= running * (time.monotonic() - began)
            if isinstance(message, Result):
                return message
            if isinstance(message, InputError):
                self.stop()  # what the user mends must be read afresh
                raise message
            if message == _GONE:
                self.stop()
                raise WorkerDiedError(_cause_of_death(self._process.returncode))
            running = message == _START_CLOCK

    def stop(self) -> None:
        """End the process at once, with any that its policy started."""
        assert self._process.stdin
        if self.alive and hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _receive(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, contextlib.suppress(Exception):
            while True:
                self._messages.put(pickle.load(pipe))
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(5)  # so that its own exit code is reported, and not our kill
        self._messages.put(_GONE)

    def _relay(self, on_output: Callable[[str], None]) -> None:
        assert self._process.stderr
        with self._process.stderr as pipe:
            for line in pipe:
                on_output(line.decode(errors="replace"))


class WorkerPool:
    """Lends an idle worker to each thread that calls `play`, and starts one if there is none."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._workers: set[Worker] = set()
        self._idle: list[Worker] = []
        self._said: set[str] = set()
        self._closed = False

    def play(self, trial: Trial, timeout: float) -> Result:
        """Play a trial. A death may have come from outside, so only a second one is a failure."""
        try:
            return self._play_once(trial, timeout)
        except WorkerDiedError:
            try:
                return self._play_once(trial, timeout)
            except WorkerDiedError as death:
                return Result(FAILED, error=f"its worker {death}, on both of two tries")

    def close(self) -> None:
        """Stop every worker, busy or not."""
        with self._lock:
            self._closed = True
            workers = list(self._workers)
        for worker in workers:
            worker.stop()

    def _play_once(self, trial: Trial, timeout: float) -> Result:
        with self._lock:
            if self._closed:
                raise RuntimeError("the pool is closed")
            while self._idle and self._idle[-1].code != trial.code:
                self._workers.remove(stale := self._idle.pop())
                stale.stop()
            worker = self._idle.pop() if self._idle else Worker(self._show, trial.code)
            self._workers.add(worker)
        try:
            return worker.play(trial, timeout)
        finally:
            with self._lock:
                if worker.alive:
                    self._idle.append(worker)
                else:
                    self._workers.discard(worker)

    def _show(self, line: str) -> None:
        """Pass on what a worker prints, but our own notices only once for all workers."""
        if line.startswith("mapd-env "):
            if line in self._said:
                return
            self._said.add(line)
        sys.stderr.write(line)


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """Play the trials that arrive on standard input, until the owner closes it or dies."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a policy prints must not reach the replies
    trials: queue.SimpleQueue[Trial] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                trials.put(pickle.load(requests))
        finally:
            os._exit(0)  # even if the main thread hangs

    threading.Thread(target=listen, daemon=True).start()
    _stop_clock_while_compiling(replies)
    while True:
        try:
            _send(replies, play_trial(trials.get(), lambda: _send(replies, _START_CLOCK)))
        except InputError as error:
            _send(replies, InputError(str(error)))


def _stop_clock_while_compiling(replies: IO[bytes]) -> None:
    from numba.core import event

    class Compiling(event.Listener):  # type: ignore[misc]
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                _send(replies, _STOP_CLOCK)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                _send(replies, _START_CLOCK)

    event.register("numba:compiler_lock", Compiling())
