"""Finds the damaged files in a cache of kernels before numba does, which would fail on them or run them.

numba's files are pickles, and it ignores what follows them. So each is sealed with a checksum at its end.
"""

import io
import os
import pickletools
import zlib
from contextlib import suppress
from pathlib import Path

_SEAL_BYTES = 8
_PICKLES = {".nbi": 2, ".nbc": 1}  # in an index, and in a data file


def discard_damaged(folder: Path) -> bool:
    """Delete the files that are damaged, and seal those that are new. True if all were sound."""
    sound = True
    for path in folder.glob("*/*.nb[ci]"):
        try:
            content = path.read_bytes()
        except OSError:
            content = b""
        if content[-_SEAL_BYTES:] == _seal(content[:-_SEAL_BYTES]):
            continue
        with suppress(OSError):
            if _is_whole(content, _PICKLES[path.suffix]):
                draft = path.with_suffix(f".{os.getpid()}.sealed")
                draft.write_bytes(content + _seal(content))
                draft.replace(path)
            else:
                sound = False
                path.unlink()
    return sound


def _seal(content: bytes) -> bytes:
    return b"seal" + zlib.crc32(content).to_bytes(4, "big")


def _is_whole(content: bytes, pickles: int) -> bool:
    stream = io.BytesIO(content)
    try:
        for _ in range(pickles):
            for _ in pickletools.genops(stream):
                pass
    except (ValueError, OverflowError, MemoryError):
        return False
    return stream.tell() == len(content)
