"""A folder into which an ERP writes its exports."""

import re
import time
from dataclasses import dataclass
from pathlib import Path

from nowait.contract.refusal import quoted
from nowait.sheets import limits
from nowait.sheets.api import BadSheet
from nowait.sheets.reader import File

SUFFIXES = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"
_STAMP = re.compile(r"[ _.-]*\d[\d _.:Th-]{4,}\d")
_PATIENCE = 6  # times as long as files must have rested


@dataclass(frozen=True, slots=True)
class Folder:
    path: Path
    settle: float  # seconds for which no file may have changed
    oldest: int  # seconds

    @property
    def name(self) -> str:
        return f"folder {self.path.resolve().name}"

    def read(self) -> list[File]:
        """Raises `BadSheet`."""
        try:
            for _ in range(_PATIENCE):
                before = self._listing()
                if (age := time.time() - max(each[1] for each in before.values())) > self.oldest:
                    raise BadSheet(
                        f"the newest file is {age / 86_400:.1f} days old; has the ERP stopped exporting?"
                    )
                time.sleep(max(0, min(self.settle, self.settle - age)))
                files = [(path.name, _content(path)) for path in before]
                if self._listing() == before:
                    return files
        except OSError as error:
            raise BadSheet(f"{Path(error.filename or self.path).name}: {error.strerror}") from None
        raise BadSheet("the files are still being written")

    def _listing(self) -> dict[Path, tuple[int, float]]:
        """Of files whose names differ only by a date, the newest. Each with its size and its time."""
        paths = (each for each in self.path.iterdir() if each.suffix.lower() in SUFFIXES and each.is_file())
        stats = {each: each.stat() for each in sorted(paths) if not each.name.startswith((".", "~"))}
        newest = {
            _STAMP.sub("", each.name): each for each in sorted(stats, key=lambda each: stats[each].st_mtime)
        }
        if not newest:
            raise BadSheet(f"{quoted(self.path.name)} holds no export")
        return {each: (stats[each].st_size, stats[each].st_mtime) for each in sorted(newest.values())}


def _content(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(limits.FILE_BYTES + 1)
