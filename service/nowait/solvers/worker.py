"""A solver process. It runs the rounds that come pickled on standard input, and ends when that closes.

The pipe closes however its owner dies, so no worker outlives a killed service.
"""

import gc
import os
import pickle
import queue
import struct
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import BinaryIO

import psutil

from nowait.planning.owner_pipe import take_standard_input

HEADER = struct.Struct("!Q")  # the length of a message; zero interrupts the round in progress
OUT_OF_MEMORY = 3


def frame(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body


def _listen(source: BinaryIO, rounds: queue.SimpleQueue[tuple[bytes, threading.Event]]) -> None:
    interrupted = threading.Event()
    while len(header := source.read(HEADER.size)) == HEADER.size:
        if size := HEADER.unpack(header)[0]:
            interrupted = threading.Event()
            rounds.put((source.read(size), interrupted))
        else:
            interrupted.set()
    os._exit(0)


def _guard_memory(limit: int) -> None:
    """CP-SAT ignores its own memory limit. The pool replaces a worker that ends itself."""
    me = psutil.Process()
    while me.memory_info().rss <= limit:
        time.sleep(1)
    os._exit(OUT_OF_MEMORY)


def main(memory_limit: int, preload: list[str]) -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's print must not corrupt the replies
    rounds: queue.SimpleQueue[tuple[bytes, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(take_standard_input(), rounds), daemon=True).start()
    threading.Thread(target=_guard_memory, args=(memory_limit,), daemon=True).start()

    gc.disable()  # for a faster start
    from nowait.planning.warm_up import warm_up

    warm_up()
    for module in ("nowait.planning.rounds", *preload):
        import_module(module)
    gc.freeze()
    gc.enable()
    reply: object = None
    with suppress(BrokenPipeError):
        while True:
            replies.write(frame(reply))
            replies.flush()
            body, interrupted = rounds.get()
            reply = pickle.loads(body).run(interrupted.is_set)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
