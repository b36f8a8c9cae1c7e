"""Each public function serves in help(), and its example runs."""

import doctest
import inspect
import re

import pytest

import perishopt

FUNCTIONS = [name for name in perishopt.__all__ if inspect.isfunction(getattr(perishopt, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_the_result_and_the_errors_are_explained(name):
    function = getattr(perishopt, name)
    text = inspect.getdoc(function)
    assert re.findall(r"^(\w+):$", text, re.MULTILINE) == ["Args", "Returns", "Raises", "Example"]
    labels = re.findall(r"^    ([\w*, ]+): ", text.partition("Returns:")[0], re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(labels))) == sorted(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(getattr(perishopt, name), globs={})
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
