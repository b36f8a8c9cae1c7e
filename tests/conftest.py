import gc
import json
import subprocess
import sys
from dataclasses import dataclass

import pytest

from perishopt._cli.main import main


def pytest_collection_finish():
    """The libraries and the collected tests stay to the end, so the collector need not walk them."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@dataclass(frozen=True)
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd):
    """Run the command line in this process. What solvers print from C is captured too."""

    def cli(*arguments):
        capfd.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capfd.readouterr())

    return cli


@pytest.fixture
def refused(cli):
    """Run the command line, check that it ends as bad input must, and return the message."""

    def refused(*arguments):
        run = cli(*arguments)
        assert (run.status, run.out) == (2, "")
        assert run.err.startswith("Error: ")
        assert len(run.err.splitlines()) == 1
        return run.err

    return refused


@pytest.fixture
def python(tmp_path):
    """Run Python as a process of its own, in an empty folder."""

    def python(*arguments, env=None):
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, encoding="utf-8")
        return Run(done.returncode, done.stdout, done.stderr)

    return python
