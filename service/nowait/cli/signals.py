"""Ctrl-C and SIGTERM, for commands that run an event loop."""

import asyncio
import signal
import threading
from collections.abc import Callable


def on_stop_signals(callback: Callable[[], None]) -> None:
    """Have the running loop make the call at each of them."""
    if threading.current_thread() is not threading.main_thread():
        return  # no signal comes here
    loop = asyncio.get_running_loop()
    for number in signal.SIGINT, signal.SIGTERM:
        try:
            loop.add_signal_handler(number, callback)
        except NotImplementedError:  # on Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(callback))
