"""The cache of kernels, and how their parts are compiled."""

import os
import pickle
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import numpy as np
import pytest

from nowait.planning.kernels.compiling import cache_folder, is_complete
from nowait.planning.kernels.compiling import step as step_of_a_kernel
from nowait.planning.kernels.references import by_reference
from nowait.planning.kernels.seals import discard_damaged
from nowait.planning.warm_up import warm_up
from tests.shop import Shop, event, order, stamp, step

needs_numba = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

DAMAGES = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "overwritten": lambda content: b"no pickle",
}


Inner, Outer = namedtuple("Inner", "factor total"), namedtuple("Outer", "numbers inner")


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("name", ["kernel.nbi", "kernel.1.nbc"])
@pytest.mark.parametrize(
    ("sealed", "damage"), [(True, flipped), *((each, one) for each in (0, 1) for one in DAMAGES.values())]
)
def test_only_the_damaged_file_is_discarded(tmp_path, name, sealed, damage):
    (folder := tmp_path / "kernels").mkdir()
    (folder / "kernel.nbi").write_bytes(pickle.dumps("0.1") + pickle.dumps(b"index" * 99))
    (folder / "kernel.1.nbc").write_bytes(pickle.dumps(b"code" * 99))
    assert not sealed or discard_damaged(tmp_path)
    (folder / name).write_bytes(damage((folder / name).read_bytes()))
    assert not discard_damaged(tmp_path)
    assert {path.name for path in folder.iterdir()} == {"kernel.nbi", "kernel.1.nbc"} - {name}
    assert discard_damaged(tmp_path)


@needs_numba
def test_solve_compiles_again_just_what_is_damaged_in_the_cache(tmp_path):
    warm_up()
    copy = shutil.copytree(cache_folder(), tmp_path / cache_folder().name)
    damaged = {}
    for pattern, damage in ("*/*pushed_down-*.nbi", DAMAGES["emptied"]), ("*/*spread-*.nbc", flipped):
        for path in copy.glob(pattern):
            damaged[path] = damage(path.read_bytes())
            path.write_bytes(damaged[path])
    log = Path(__file__).parents[2] / "examples/plant.jsonl"
    run = subprocess.run(
        [sys.executable, "-m", "nowait", "solve", log, "--time-limit", "0", "--json"],
        env=os.environ | {"NOWAIT_CACHE_DIR": str(tmp_path), "NUMBA_DEBUG_CACHE": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "compiling the scheduler" in run.stderr
    assert run.stdout.count("data saved") <= 2 <= len(damaged)  # a second process may have done some
    assert not any(path.exists() and path.read_bytes() == content for path, content in damaged.items())
    assert is_complete(copy)


@needs_numba
def test_pins_and_odds_compile_nothing_after_the_warm_up():
    warm_up()
    shop = Shop(feedback="reported", spread=0.3)
    shop.send(0, order("P", 9, step("cut", Saw=1)))
    shop.send(0, order("Q", 9, step("cut", "weld", Saw=1), step("weld", Torch=1)))
    shop.send(0, event("operation.pinned", order="Q", operation="weld", start=stamp(5)))
    assert shop.row("Q.weld")["pinned"] and "on_time" in shop.last.orders[0]
    kernels = {
        f"{name}.{key}": len(value.signatures)
        for name, module in list(sys.modules.items())
        if name.startswith("nowait.planning")
        for key, value in vars(module).items()
        if type(value) is numba.core.registry.CPUDispatcher
        and not value.targetoptions.get("no_cpython_wrapper")
    }
    assert {name: count for name, count in kernels.items() if count > 1} == {} != kernels


@needs_numba
def test_a_part_reads_and_writes_a_tuple_through_a_reference():
    @step_of_a_kernel
    def add_up(outer):
        outer.inner.total[0] = outer.numbers.sum() * outer.inner.factor

    @numba.njit(_nrt=False)
    def run(outer):
        add_up(by_reference(outer))

    run(outer := Outer(np.arange(4), Inner(7, np.zeros(1, np.int64))))
    assert outer.inner.total[0] == 42
