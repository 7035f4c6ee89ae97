"""Writes the dashboards' JSON."""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from grafana import plant, service

FOLDER = Path(__file__).parent / "dashboards"


def documents() -> dict[str, str]:
    """The text of each file, by its name."""
    boards = {"plant.json": plant.dashboard(), "service.json": service.dashboard()}
    return {
        name: json.dumps(board, cls=JSONEncoder, indent=2, sort_keys=True) + "\n"
        for name, board in boards.items()
    }


if __name__ == "__main__":
    for name, text in documents().items():
        (FOLDER / name).write_bytes(text.encode())
