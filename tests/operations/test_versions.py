import tomllib

import pytest
from packaging.requirements import Requirement

from devtools.lowest_versions import lowest_versions
from tests.operations.files import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
ALLOWED = list(map(Requirement, PROJECT["dependencies"]))
PINS = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines() if line[0] != "#"]


@pytest.mark.parametrize(
    ("system", "processor"),
    [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")],
)
def test_each_dependency_has_one_pin_which_it_allows(system, processor):
    def applies(each):
        return not each.marker or each.marker.evaluate(
            {"sys_platform": system, "platform_machine": processor}
        )

    for allowed in filter(applies, ALLOWED):
        (pin,) = (each for each in PINS if each.name.replace("_", "-") == allowed.name and applies(each))
        assert str(pin.specifier).removeprefix("==") in allowed.specifier


def test_every_library_has_a_lowest_version_to_test():
    assert {each.name for each in ALLOWED} - lowest_versions().keys() == {"tzdata"}
