"""Keeps the garbage collector out of passes that build many objects which stay in use."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """A full collection walks every object. On a large plant, each answer would otherwise set one off."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collects:
            gc.enable()
