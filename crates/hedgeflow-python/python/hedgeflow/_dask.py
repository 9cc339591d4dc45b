"""Carries the messages of a solve between this process and Dask's workers.

Each part of the products is a chain of tasks. The first holds the part's data, and each later one
takes the state before it and one message. To Dask these are plain functions of their arguments, so
it keeps a chain where its data is, and runs it again from the start if that worker is lost.
"""

from __future__ import annotations

import logging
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


def _advance(state: _State, message: bytes) -> _State:
    try:
        worker = state.cache.pop()
    except IndexError:
        worker = _native.Worker(*state.start)
        for earlier in state.messages:
            worker.answer(earlier)
    after = _State(state.start, (*state.messages, message), worker.answer(message))
    after.cache.append(worker)
    return after


def _answer(state: _State) -> bytes:
    return state.answer


class _Rounds:
    def __init__(self, client: Any, keywords: Keywords) -> None:
        self.client, self.keywords, self.name, self.round = client, keywords, uuid.uuid4().hex, 0
        self.workers: list[tuple[str | None, int]] = sorted(client.nthreads().items())
        self.states: list[Any] = []

    def start(self, parts: list[bytes]) -> None:
        if not self.workers:
            warn(["the cluster has no worker yet, so the first to come will get every product"])
        for part, (_, threads) in zip(parts, self.workers or [(None, 0)], strict=False):
            self.states.append(_State((part, self.keywords, threads)))
        _log.debug("%d parts, of %d bytes in all", len(parts), sum(map(len, parts)))

    def exchange(self, messages: list[tuple[int, bytes]]) -> list[bytes]:
        self.round += 1
        started, (parts, batches) = time.perf_counter(), zip(*messages, strict=True)
        if self.round == 1:
            states = [self._begin(at, batch) for at, batch in messages]
        else:
            earlier = [self.states[at] for at in parts]
            states = self.client.map(_advance, earlier, batches, key=self._keys("step", parts))
        for at, state in zip(parts, states, strict=True):
            self.states[at] = state
        answers = self.client.gather(
            self.client.map(_answer, states, key=self._keys("answer", parts))
        )
        figures = sum(map(len, batches)), sum(map(len, answers)), time.perf_counter() - started
        _log.debug("round %d: %d bytes sent and %d received, in %.3f s", self.round, *figures)
        return list(answers)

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
            return self.client.submit(_advance, self.states[at], message, key=key, **home)


@contextmanager
def cluster(
    client: Any, keywords: Keywords
) -> Iterator[tuple[list[int], Callable[..., None], Callable[..., list[bytes]]]]:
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
