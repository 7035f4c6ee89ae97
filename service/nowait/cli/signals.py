"""Ctrl-C and SIGTERM, for commands that run an event loop."""

import asyncio
import signal
import sys
import threading
from collections.abc import Callable

if sys.platform == "win32":
    _STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGBREAK  # service managers send Ctrl-Break
else:
    _STOP_SIGNALS = signal.SIGINT, signal.SIGTERM


def on_stop_signals(callback: Callable[[], None]) -> None:
    """Have the running loop make the call at each of them."""
    if threading.current_thread() is not threading.main_thread():
        return  # no signal comes here
    loop = asyncio.get_running_loop()
    for number in _STOP_SIGNALS:
        try:
            loop.add_signal_handler(number, callback)
        except NotImplementedError:  # on Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(callback))
