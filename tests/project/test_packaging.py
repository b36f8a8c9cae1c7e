"""Installs go into a folder and reuse this environment's libraries, so they need no network."""

import os
import re
import shutil
import subprocess
import tomllib

import pytest

import perishopt
from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project as it stands, with nothing installed."""
    left_out = shutil.ignore_patterns(".venv", ".git", "__pycache__", ".*_cache", "build", "dist")
    return shutil.copytree(ROOT, tmp_path / "checkout", ignore=left_out)


def wheel(checkout, python):
    run = python("-m", "pip", "wheel", *OFFLINE, "--wheel-dir", checkout / "dist", checkout)
    assert run.status == 0, run.err
    return next(checkout.glob("dist/*.whl"))


def repository(checkout, _):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    # Inside a git hook these variables would point at the real repository.
    env = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    for command in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        subprocess.run(["git", *identity, *command], cwd=checkout, env=env, check=True, capture_output=True)
    return f"git+{checkout.as_uri()}"


@pytest.mark.parametrize("source", [wheel, repository])
def test_an_install_runs_the_main_job_from_another_folder(checkout, python, tmp_path, source):
    site = tmp_path / "site"
    run = python("-m", "pip", "install", *OFFLINE, "--target", site, source(checkout, python))
    assert run.status == 0, run.err
    shutil.rmtree(checkout)
    program, env = site / "bin" / "perishopt", os.environ | {"PYTHONPATH": str(site)}

    run = python(program, "--model", "epq_preservation", "--json", env=env)
    assert (run.status, run.err) == (0, "")
    assert run.json["objective"] == pytest.approx(42198.3308, rel=1e-6)
    data = site / "perishopt" / "_data"
    assert str(data) in python(program, "describe", "epq_preservation", env=env).out
    assert {path.relative_to(data) for path in data.rglob("*.toml")} == {
        path.relative_to(ROOT / "data") for path in ROOT.glob("data/**/*.toml")
    }
    assert all((site / package / "py.typed").exists() for package in ("formulations", "perishopt"))


def test_the_version_is_the_same_everywhere():
    assert PROJECT["version"] == perishopt.__version__


def test_every_dependency_is_pinned():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", line) for line in lines)
    wanted = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dev"]]
    assert {re.match(r"[\w-]+", text)[0] for text in wanted} <= {line.split("==")[0] for line in lines}


def make(folder, *arguments):
    env = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "MAKELEVEL")}
    return subprocess.run(["make", *arguments], cwd=folder, env=env, capture_output=True, text=True)


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return path


def test_make_explains_an_old_python(checkout):
    old = script(checkout / "old", '[ "$1" = --version ] && echo Python 3.9.18')
    done = make(checkout, "solve", f"PYTHON={old}")
    assert done.returncode != 0
    assert "needs Python 3.11 or newer" in done.stderr
    assert "3.9.18" in done.stderr
    assert not (checkout / ".venv").exists()


@pytest.mark.parametrize("target", ["solve", "test"])
def test_make_installs_until_it_succeeds_and_again_after_a_change(checkout, target):
    script(checkout / ".venv/bin/python", '[ "$3" != install ] || { echo >> installs; [ -e online ]; }')

    def outcome():
        return make(checkout, target).returncode == 0, len((checkout / "installs").read_text())

    assert [outcome(), outcome()] == [(False, 1), (False, 2)]
    (checkout / "online").touch()
    assert [outcome(), outcome()] == [(True, 3), (True, 3)]
    later = (checkout / "installs").stat().st_mtime + 10
    os.utime(checkout / "pyproject.toml", (later, later))
    assert outcome() == (True, 4)
