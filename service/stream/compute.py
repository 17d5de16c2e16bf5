"""The one thread that runs the stages, so that heartbeats and the API go on during a long batch or a compilation."""

import asyncio
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")


class ComputeThread:
    """Unlike an executor's thread, it does not keep the process from ending in the middle of a compilation."""

    def __init__(self) -> None:
        self._tasks: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="compute", daemon=True).start()

    async def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        future: Future[Result] = Future()
        self._tasks.put((future, lambda: function(*arguments)))
        return await asyncio.wrap_future(future)

    def close(self) -> None:
        self._tasks.put(None)

    def _serve(self) -> None:
        while task := self._tasks.get():
            self._run(*task)
            del task  # it may hold a partition's whole state

    @staticmethod
    def _run(future: Future[Any], call: Callable[[], Any]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(call())
            except Exception as error:
                future.set_exception(error)
