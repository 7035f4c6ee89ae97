"""Prints pip constraints that hold each of the product's dependencies at the lowest version that it allows.

`make test-lowest` runs the tests on those.
"""

import re
import tomllib
from pathlib import Path

_LOWER_BOUND = re.compile(r"([\w-]+)(?:\[.*\])?>=([\w.]+)")


def lowest_versions() -> dict[str, str]:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    bounds = map(_LOWER_BOUND.match, project["dependencies"] + project["optional-dependencies"]["sql"])
    return {each[1]: each[2] for each in bounds if each}


if __name__ == "__main__":
    for name, version in lowest_versions().items():
        print(f"{name}=={version}")
