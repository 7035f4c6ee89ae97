from pathlib import Path

import pytest

from nowait.cli.token_file import read_token_file
from nowait.web.access import User
from tests.cli.running import nowait

SAMPLE = Path(__file__).parents[1] / "samples" / "tokens-v1.toml"
USERS = {
    "sample-1": User("planner", "Planning"),
    "sample-2": User("floor", "Saw terminal"),
    "sample-3": User("viewer", "Sales"),
}


def test_version_1_is_read_also_as_notepad_saves_it(tmp_path):
    (saved := tmp_path / "tokens.toml").write_text(SAMPLE.read_text(), "utf-8-sig", newline="\r\n")
    assert read_token_file(SAMPLE) == read_token_file(saved) == USERS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[viewers]\nSales = "secret"', "did you mean 'viewer'"),
        ('[viewer]\nA = "secret"\nB = "secret"', "'B' has the same token as 'A'"),
        ("[viewer]\nA = 1", "must be text"),
        ("[viewer]\nA = secret", "line 2"),
        ("version = 2", "version 1 only"),
        ("", "holds no token"),
    ],
)
def test_a_fault_is_named_and_no_secret_is_shown(tmp_path, text, cause):
    (path := tmp_path / "tokens.toml").write_text(text)
    result = nowait("serve", "--data", tmp_path / "plant.db", "--tokens", path)
    said = " ".join(result.output.replace(str(tmp_path), "").split())
    assert result.exit_code == 2 and cause in said and '"secret"' not in said
