"""The pipe on which a child process hears from its owner."""

import os
from typing import BinaryIO


def take_standard_input() -> BinaryIO:
    """Move it to a handle that nothing else knows, so that a thread may block on it.

    On Windows, loading numpy's libraries looks at standard input, and waits for any read of it to end
    (numpy issue 24290).
    """
    pipe = os.fdopen(os.dup(0), "rb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe
