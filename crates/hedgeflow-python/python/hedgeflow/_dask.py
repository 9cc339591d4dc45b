"""Carries the messages of a solve between this process and Dask's workers.

Each part of the products is a chain of tasks. The first holds the part's data, and each later one
takes the state before it and one message. To Dask these are plain functions of their arguments, so
it keeps a chain where its data is, and runs it again from the start if that worker is lost.
"""

from __future__ import annotations

import asyncio
import logging
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from hedgeflow import _native
from hedgeflow._errors import refusal, warn
from hedgeflow._keywords import Keywords

_log = logging.getLogger("hedgeflow.dask")

# At work, a part takes over this many times its stored size. Dask weighs that before moving one.
_GROWTH = 10
# A task looks this often, in seconds, whether it has been cancelled.
_LOOK = 0.1
# Past the time limit, the caller looks this often at what the workers are running.
_LATE_LOOK = 0.4
# A round is given up after so many looks in a row that find none of its tasks running. If no
# worker is free that is two, since one could fall between two tasks. If all are, the tasks are
# probably still on their way.
_LOOKS_IF_BUSY, _LOOKS_IF_IDLE = 2, 25


class _State:
    """A part, and the messages that it has had. It stands for the native worker that they lead to.

    That worker is only a cache, which the next state takes over. A copy that has none makes it
    again from the messages, and gets the same one, since nothing else goes into it.
    """

    def __init__(
        self,
        start: tuple[bytes, Keywords, int],
        messages: tuple[bytes, ...] = (),
        answer: bytes = b"",
    ) -> None:
        self.start, self.messages, self.answer = start, messages, answer
        self.cache: list[_native.Worker] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return _State, (self.start, self.messages, self.answer)

    def __sizeof__(self) -> int:
        return _GROWTH * len(self.start[0]) + sum(map(len, self.messages))


@contextmanager
def _cancellable(part: _native.Worker) -> Iterator[None]:
    """Dask cannot end a task that has started, and only marks it as cancelled. This passes that on."""
    from distributed import Reschedule, get_worker

    try:
        worker = get_worker()
    except ValueError:
        yield
        return
    task = worker.state.tasks[worker.get_current_task()]
    done, cancelled = threading.Event(), threading.Event()

    def watch() -> None:
        while not done.wait(_LOOK):
            if task.state == "cancelled":
                cancelled.set()
                part.cancel()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
    if cancelled.is_set():
        # Should the task be wanted again, what was cut short must not stand for its answer.
        raise Reschedule


def _advance(state: _State, message: bytes) -> _State:
    try:
        worker, missed = state.cache.pop(), state.messages[:0]
    except IndexError:
        worker, missed = _native.Worker(*state.start), state.messages
    with _cancellable(worker):
        for earlier in missed:
            worker.answer(earlier)
        after = _State(state.start, (*state.messages, message), worker.answer(message))
    after.cache.append(worker)
    return after


def _start(state: _State, message: bytes, deadline: float | None) -> _State:
    """The first step of a chain, which gets only the time that is left when a worker comes to it."""
    part, keywords, threads = state.start
    if deadline is not None:
        keywords = [own for own in keywords if own[0] != "time_limit"]
        keywords.append(("time_limit", str(max(deadline - time.time(), 0.0))))
    return _advance(_State((part, keywords, threads)), message)


def _answer(state: _State) -> bytes:
    return state.answer


class _Rounds:
    def __init__(self, client: Any, keywords: Keywords) -> None:
        self.client, self.keywords, self.name, self.round = client, keywords, uuid.uuid4().hex, 0
        self.workers: list[tuple[str | None, int]] = sorted(client.nthreads().items())
        self.states: list[Any] = []
        self.deadline: float | None = None

    def start(self, parts: list[bytes]) -> None:
        if (limit := dict(self.keywords).get("time_limit")) is not None:
            self.deadline = time.time() + float(limit)
        if not self.workers:
            warn(["the cluster has no worker yet, so the first to come will get every product"])
        for part, (_, threads) in zip(parts, self.workers or [(None, 0)], strict=False):
            self.states.append(_State((part, self.keywords, threads)))
        _log.debug("%d parts, of %d bytes in all", len(parts), sum(map(len, parts)))

    def exchange(self, messages: list[tuple[int, bytes]]) -> list[bytes] | None:
        """The answers; or None, if the time is up and no worker is free to give them."""
        self.round += 1
        started, (parts, batches) = time.perf_counter(), zip(*messages, strict=True)
        if self.round == 1:
            states = [self._begin(at, batch) for at, batch in messages]
        else:
            earlier = [self.states[at] for at in parts]
            states = self.client.map(_advance, earlier, batches, key=self._keys("step", parts))
        for at, state in zip(parts, states, strict=True):
            self.states[at] = state
        futures = self.client.map(_answer, states, key=self._keys("answer", parts))
        if not self._wait(futures):
            return None
        answers = self.client.gather(futures)
        figures = sum(map(len, batches)), sum(map(len, answers)), time.perf_counter() - started
        _log.debug("round %d: %d bytes sent and %d received, in %.3f s", self.round, *figures)
        return list(answers)

    def _wait(self, futures: list[Any]) -> bool:
        """Whether they finish. Tasks that run past the deadline are finishing the best plan so far."""
        from distributed import wait

        misses = 0
        while True:
            try:
                wait(futures, None if self.deadline is None else _LATE_LOOK)
                return True
            except asyncio.TimeoutError:
                if self.deadline is None or time.time() < self.deadline:
                    continue
            running = self._running()
            misses = 0 if any(self.name in key for key in running or []) else misses + 1
            if misses >= (_LOOKS_IF_IDLE if running == [] else _LOOKS_IF_BUSY):
                return False

    def _running(self) -> list[str] | None:
        """The keys of all running tasks; or None if there is no worker, or one does not answer."""
        try:
            stacks = self.client.sync(self.client.scheduler.call_stack, callback_timeout=_LATE_LOOK)
        except (asyncio.TimeoutError, OSError):
            return None
        keys = [str(key) for tasks in stacks.values() for key in tasks]
        return keys if self.client.nthreads() else None

    def _keys(self, kind: str, parts: Iterable[int]) -> list[str]:
        return [f"hedgeflow-{kind}-{self.name}-{at}-{self.round}" for at in parts]

    def _begin(self, at: int, message: bytes) -> Any:
        home = (
            {"workers": [self.workers[at][0]], "allow_other_workers": True} if self.workers else {}
        )
        with warnings.catch_warnings():
            # Data that is scattered instead cannot be had again when its worker is lost.
            warnings.filterwarnings("ignore", "Sending large graph")
            key = self._keys("start", [at])[0]
            state = self.states[at]
            return self.client.submit(_start, state, message, self.deadline, key=key, **home)


@contextmanager
def cluster(
    client: Any, keywords: Keywords
) -> Iterator[tuple[list[int], Callable[..., None], Callable[..., list[bytes] | None]]]:
    """What the native solve takes: each worker's share, and the functions that reach them."""
    if not all(hasattr(client, name) for name in ("submit", "gather", "nthreads")):
        kind = type(client).__name__
        raise refusal("client", f"client must be a distributed.Client, and is a {kind}")
    if client.asynchronous:
        raise refusal("client", "client must not be asynchronous; a solve waits for each round")
    rounds = _Rounds(client, keywords)
    try:
        yield [threads for _, threads in rounds.workers], rounds.start, rounds.exchange
    finally:
        # A traceback would otherwise keep the futures, and they the workers' memory.
        futures = [state for state in rounds.states if not isinstance(state, _State)]
        if futures and client.status == "running":
            client.cancel(futures)
