"""Every command and every piece of Python in the manual runs, and every link leads somewhere."""

import re
import shlex
import shutil

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Setting up is tested in test_packaging.py, and by running this suite at all.
SETTING_UP = ("make", "pip", "python3")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=[page.name for page in found])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Like a checkout, as far as the manual's paths go."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("sh")
def test_the_commands_run_and_print_what_is_shown(page, folder, cli):
    text, printed = page.read_text(encoding="utf-8"), ""
    for language, block in re.findall(r"```(sh|output)\n(.*?)```", text, re.DOTALL):
        if language == "sh":
            printed = run_commands(block, folder, cli)
        else:
            shown = ".*".join(re.escape(" ".join(part.split())) for part in block.split("...\n"))
            assert re.search(shown, " ".join(printed.split())), (block, printed)


def run_commands(block, folder, cli):
    printed = ""
    for line in block.replace("\\\n", " ").splitlines():
        match shlex.split(line, comments=True):
            case ["python", "solve.py", *arguments]:
                run = cli(*arguments)
                assert run.status == 0, (line, run.err)
                written = [
                    arguments[i + 1]
                    for i, flag in enumerate(arguments)
                    if flag in ("--out", "--report", "--export")
                ]
                assert run.out or written
                printed += run.out
                assert all((folder / name).stat().st_size for name in written)
            case ["cp", source, target]:
                shutil.copy(source, target)
            case words:
                assert not words or words[0] in SETTING_UP, line
    return printed


@pages_with("python")
def test_the_python_runs_and_prints_what_it_says(page, folder, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {"__name__": "manual"})
    printed = capsys.readouterr().out.splitlines()
    assert all(line in printed for line in re.findall(r"^print.*  # (.*)$", code, re.MULTILINE))


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose):
        target = (page.parent / path) if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), [ROOT / "README.md"]
    while waiting:
        reached.add(page := waiting.pop())
        links = re.findall(r"\]\(([^)#:]*\.md)", page.read_text(encoding="utf-8"))
        waiting += {(page.parent / link).resolve() for link in links} - reached
    assert not set(PAGES) - reached


def test_the_architecture_names_only_files_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    folders = [ROOT / name for name in ("perishopt", "formulations", "tests", "data", "benchmarks")]
    known = [f"{path.as_posix()}/" for top in folders for path in (top, *top.rglob("*"))]
    known += [f"{path.as_posix()}/" for path in ROOT.iterdir()]
    for name in re.findall(r"`([\w/]+(?:/|\.py|\.toml|\.json))`", text):
        assert "NAME" in name or any(path.endswith(f"/{name.rstrip('/')}/") for path in known), name
