"""Finds a policy and writes its files, for the command and the function alike."""

from collections.abc import Sequence

from perishopt._ordering.request import PolicyRequest
from perishopt._ordering.results import PolicyResult
from perishopt._ordering.solving import find_policy
from perishopt._report.page import check_page_path
from perishopt._tables.saving.files import check_destination, write_table
from perishopt._tables.source import FilePath


def run_policy(
    request: PolicyRequest, out: FilePath | None, report: FilePath | None, inputs: Sequence[FilePath]
) -> PolicyResult:
    if out is not None:
        check_destination(out, *inputs)
    if report is not None:
        check_page_path(report, inputs)
    result, answer = find_policy(request)
    if report is not None:
        from perishopt._ordering.studying import study
        from perishopt._report.policy import write_policy_report

        write_policy_report(report, result, study(answer, request.seed) if answer else None)
    if out is not None and result.solved:
        write_table(out, result._columns, "orders")
    return result
