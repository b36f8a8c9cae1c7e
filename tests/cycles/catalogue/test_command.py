"""The command `batch`: its summary, its refusals, and what an interrupt leaves behind."""

import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from perishopt._base.models import DATA

MODEL = "eoq_price_breaks"
SAMPLE = DATA / "catalogues" / f"{MODEL}.csv"
HEADER, *ROWS = SAMPLE.read_text().splitlines()


@pytest.fixture
def command(tmp_path):
    def command(rows=ROWS[:3], out="plan.csv"):
        (tmp_path / "items.csv").write_text("\n".join([HEADER, *rows]))
        return ["batch", str(tmp_path / "items.csv"), "--model", MODEL, "--out", str(tmp_path / out)]

    return command


def test_the_summary_has_limits_and_failed_lines(cli, command):
    broken = ROWS[2].replace("0|", "zero|", 1)
    run = cli(*command([*ROWS[:2], "", broken]), "--limit", "sum(volume * peak_stock) <= 200")
    assert run.status == 1
    for text in ("Planned 2 of 3", "shadow price", "Lagrangian", "gap", "replayed", "Ipopt"):
        assert text in run.out
    assert ["5", "00103", "error"] in [line.split()[:3] for line in run.out.splitlines()]


def test_set_overrides_a_column_and_says_so(cli, command):
    before, after = cli(*command(), "--json"), cli(*command(), "--json", "--set", "setup_cost=500")
    assert after.json["objective"] < before.json["objective"]
    assert "overrides" in after.err and "overrides" in after.json["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "setup_cost=-1"], "setup_cost is -1"),
        (["--set", "setup_cots=1"], "Did you mean 'setup_cost'"),
        (["--set", "setup_cost=true"], "no switch"),
        (["--set", "break_quantities=0|500|300"], "must rise"),
        (["--limit", "sum(volme * peak_stock) <= 5"], "Did you mean 'volume'"),
        (["--limit", "sum(peak_stok) <= 5"], "Did you mean 'peak_stock'"),
        (["--constraint", "lot_sise <= 5"], "lot_size"),
        (["--workers", "0"], "workers"),
    ],
)
def test_bad_flags_are_refused(refused, command, tmp_path, flags, message):
    assert message in refused(*command(), *flags)
    assert os.listdir(tmp_path) == ["items.csv"]


@pytest.mark.parametrize(
    ("out", "message"),
    [("items.csv", "overwrite"), ("plan.pdf", "ending"), ("no/plan.csv", "does not exist")],
)
def test_the_output_is_checked_first(refused, command, out, message):
    assert message in refused(*command(rows=[], out=out))


def start(arguments, **how):
    program = "import sys; from perishopt._cli.main import main; sys.exit(main())"
    return subprocess.Popen([sys.executable, "-c", program, *arguments], cwd=DATA.parent, **how)


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupt_while_writing_leaves_nothing(command, tmp_path, sent, status):
    (tmp_path / "plan.xlsx").write_text("the old plan")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    process = start(
        [*command(ROWS * 200, "plan.xlsx"), "--workers", "2"],
        env=os.environ | {"TMPDIR": str(scratch)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any(scratch.glob("perishopt-*/*")):
        time.sleep(0.005)
    process.send_signal(sent)
    assert process.wait() == status
    assert (tmp_path / "plan.xlsx").read_text() == "the old plan"
    assert {path.name for path in tmp_path.rglob("*")} == {"items.csv", "plan.xlsx", "scratch"}
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_a_terminal_shows_progress(command):
    ours, theirs = pty.openpty()
    process = start(command(), stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    seen = b""
    with suppress(OSError):  # how Linux ends a terminal's output
        while block := os.read(ours, 4096):
            seen += block
    os.close(ours)
    assert process.wait() == 0
    assert all(text in seen for text in (b"Planning", b"0/3", b"3/3", b"Writing"))
