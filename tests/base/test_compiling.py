"""Whatever has become of Numba's cache, a kernel gives the right answer, and says when it compiles."""

import os
import sys

import pytest

KERNEL = """
import parts
from parts import Pair, scaled
from perishopt._base.compiling import kernel

@kernel
def total(pair):
    return scaled(pair.low) + parts.OFFSET

print(total(Pair(low=1.0, high=5.0)))
"""
PARTS = """
from typing import NamedTuple
from perishopt._base.compiling import inlined

OFFSET = 0.5

class Pair(NamedTuple):
    low: float
    high: float

@inlined
def scaled(value):
    return 2 * value
"""


@pytest.fixture
def run(python, tmp_path):
    (tmp_path / "script.py").write_text(KERNEL)
    (tmp_path / "parts.py").write_text(PARTS)

    def run(before="pass"):
        """The answer, and what was said."""
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        done = python("-c", f"{before}\nimport script", env=env)
        assert done.status == 0, done.err
        return float(done.out), done.err

    return run


def zeroed_in_the_middle(content):
    middle = content.index(b"ELF") + 64 if b"ELF" in content else len(content) // 2
    return content[:middle] + bytes(64) + content[middle + 64 :]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_once(run, tmp_path, ending):
    assert "Compiling" in run()[1]
    for damage in (lambda content: b"", lambda content: content[:-40], zeroed_in_the_middle):
        (file,) = tmp_path.rglob(f"*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
        answer, said = run()
        assert (answer, said.count("\n"), "Compiling" in said) == (2.5, 1, True)
    assert run() == (2.5, "")


@pytest.mark.parametrize(
    ("before", "after", "answer"),
    [
        ("2 * value", "3 * value", 3.5),
        ("OFFSET = 0.5", "OFFSET = 1.5", 3.5),
        ("low: float\n    high: float", "high: float\n    low: float", 2.5),
        ("Pair", "Ends", 2.5),
    ],
)
def test_a_change_in_anything_that_a_kernel_uses_is_compiled(run, tmp_path, before, after, answer):
    run()
    (tmp_path / "parts.py").write_text(PARTS.replace(before, after))
    (tmp_path / "script.py").write_text(KERNEL.replace(before, after))
    found, said = run()
    assert (found, "Compiling" in said) == (answer, True)
    assert run() == (answer, "")


FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""
NO_FOLDER = """
import os
def refuse(*given, **more):
    raise PermissionError
os.makedirs = refuse
"""


@pytest.mark.parametrize("before", [FULL_DISK, NO_FOLDER], ids=["full disk", "no folder"])
def test_a_cache_that_cannot_be_written_names_the_remedy(run, before):
    answer, said = run(before)
    assert (answer, "NUMBA_CACHE_DIR" in said, "Traceback" in said) == (2.5, True, False)


AHEAD = """
import os
from perishopt._base import compiling

compiling.local_cores = lambda: 2

@compiling.kernel
def doubled(value):
    return 2 * value

def first_call():
    {in_the_fork}
    doubled(1.0)

with compiling.compiling_ahead(doubled, first_call):
    print(doubled(2.0) + 0.5 * len(doubled.stats.cache_hits))
"""


@pytest.mark.parametrize(("in_the_fork", "is_loaded"), [("pass", True), ("os._exit(1)", False)])
def test_a_fork_compiles_ahead_and_may_die(run, tmp_path, in_the_fork, is_loaded):
    (tmp_path / "script.py").write_text(AHEAD.format(in_the_fork=in_the_fork))
    answer, said = run("import os; os.environ['OPENBLAS_NUM_THREADS'] = '1'")
    assert (answer, said.count("Compiling")) == (4 + 0.5 * (is_loaded and sys.platform == "linux"), 1)
    assert run() == (4.5, "")


INTERRUPTED = """
import signal
from numba.core.codegen import CPUCodeLibrary

def interrupt(module, _):
    if "{name}" in module.name:
        signal.default_int_handler(signal.SIGINT, None)

CPUCodeLibrary._object_compiled_hook = interrupt
try:
    import script
except KeyboardInterrupt:
    raise SystemExit(print(130))
"""


@pytest.mark.parametrize("name", ["nrt", "total"], ids=["loading", "compiling"])
def test_ctrl_c_within_llvm_ends_the_run(run, name):
    answer, said = run(INTERRUPTED.format(name=name))
    assert (answer, said.count("\n")) == (130, 1)
