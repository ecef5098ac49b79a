"""Worker processes for a caller whose script has no `__main__` guard.

`multiprocessing` would run the user's script again in each worker, and leaves a helper process
behind. These workers start from this module, and take pickled tasks on their standard input.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from tieline.problems import ServiceError


class WorkerPool:
    """Any number of threads may call `map`. Closing it ends the workers at once."""

    def __init__(self, size: int) -> None:
        self._workers = [
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is the caller's to handle.
            )
            for _ in range(size)
        ]
        self._idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(size)

    def map(self, function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
        return list(self._threads.map(partial(self._carry_out, function), tasks))

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            with suppress(OSError), worker:  # Closes its pipes, and waits for it.
                pass

    def _carry_out(self, function: Callable[[Any], Any], task: Any) -> Any:
        worker = self._idle.get()
        assert worker.stdin and worker.stdout
        try:
            pickle.dump((function, task), worker.stdin)
            worker.stdin.flush()
            result, error = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            cause = "a worker process died; if memory is short, use fewer workers"
            raise ServiceError(cause) from None
        finally:
            self._idle.put(worker)
        if error:
            raise error
        return result


def _serve() -> None:
    """Until the caller closes the pipe, or dies."""
    from threadpoolctl import threadpool_limits

    answer: tuple[Any, Exception | None]
    while True:
        try:
            function, task = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            with threadpool_limits(1):
                answer = function(task), None
        except Exception as error:
            answer = None, error
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
