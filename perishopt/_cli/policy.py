"""The command `policy`."""

from argparse import Namespace

from perishopt._base.wording import aligned, number
from perishopt._cli import terminal
from perishopt._cli.inputs import free_ranges, pairs, read_options
from perishopt._daily.pages import policy_words as say
from perishopt._daily.policy.request import read_request
from perishopt._daily.policy.results import PolicyResult


def policy(arguments: Namespace) -> int:
    request = read_request(
        arguments.example,
        arguments.data,
        pairs(arguments.set, "--set"),
        read_options(arguments),
        arguments.constraint,
        free_ranges(arguments.free),
        arguments.method,
        arguments.seed,
    )
    # Only now, so that bad input is refused before Numba loads.
    from perishopt._api.running import run_policy

    result = run_policy(request, arguments.out, arguments.report, [arguments.data] if arguments.data else [])
    if arguments.json:
        print(result.to_json())
    else:
        show(result)
        if written := [path for path in (result.solved and arguments.out, arguments.report) if path]:
            terminal.heading(f"\nWritten to {', '.join(written)}", style="")
    return 0 if result.solved else 1


def show(result: PolicyResult) -> None:
    terminal.heading(f"policy, by {result.method}, {result.source}", style="")
    if result.objective is not None:
        interval = (
            f" (95% interval {number(result.interval[0])} to {number(result.interval[1])})"
            if result.interval
            else ""
        )
        terminal.heading(f"{say.basis(result)}: {number(result.objective, 7 if interval else 9)}{interval}")
    style = "red" if not result.solved or (result.status == "feasible" and result.states) else "green"
    terminal.heading(f"Status: {result.status} ({say.status_meaning(result)})", style=style)
    if result.solved:
        _policy_tables(result)
    terminal.notes("Notes", result.warnings)


def _policy_tables(result: PolicyResult) -> None:
    assert result.objective is not None
    rows = [(name, number(value, 5), "") for name, value in result.decisions.items() if value]
    rows += [(name, f"{getattr(result, name):.2%}", meaning) for name, meaning in say.SHARE_MEANINGS.items()]
    terminal.section("Policy", rows, numbers=[1])
    header, commonest = say.commonest_states(result, 5)
    terminal.section("The commonest states (--out writes the table)", commonest, range(len(header)), header)
    units = [
        (name, number(value, 5), say.QUANTITY_MEANINGS[name])
        for name, value in result.quantities.items()
        if value
    ]
    terminal.section("Each day", units, numbers=[1])
    costs = {name: amount for name, amount in result.costs.items() if amount} | {"= profit": result.objective}
    terminal.section("Money", zip(costs, aligned(list(costs.values()), 7), strict=True), numbers=[1])
    terminal.constraints(result.constraints)
    terminal.section(
        "Simple rules",
        [
            (
                rule.name,
                say.given_away(rule, result.objective),
                f"{rule.fill_rate:.1%}",
                f"{rule.waste_share:.1%}",
            )
            for rule in result.rules
        ],
        numbers=[1, 2, 3],
        header=("", "gives away", "fill rate", "waste"),
    )
    print()
    terminal.section("", [(rule.name, rule.text) for rule in result.rules])
    terminal.section("Checks", [(name, text) for _, name, text in say.checks(result)])
