"""The same verdict, findings and figures, for a terminal."""

from collections.abc import Sequence

from rich.text import Text

from cellguard.text import printable
from cellguard.view.terminal import console
from cellsched.checker import Approach, Finding
from cellsched.report import finding_text
from cellsched.report.model import Fact
from cellsched.report.thinning import listed

_MOST_PRINTED = 30


def print_result(
    findings: Sequence[Finding],
    approaches: Sequence[Approach],
    facts: Sequence[Fact],
    units: str,
    not_covered: str | None = None,
) -> None:
    """The verdict comes last, where the eye lands."""
    lines: list[Text] = []
    for finding in listed(findings, _MOST_PRINTED):
        kind = (finding_text.kind(finding.kind), "bold red")
        lines.append(
            Text.assemble(kind, f", {finding_text.when(finding)}: {printable(finding.detail)}")
        )
        if where := finding_text.where(finding):
            lines.append(Text(f"    {printable(where)}", "dim"))
    if len(findings) > _MOST_PRINTED:
        lines.append(Text(f"… and {len(findings) - _MOST_PRINTED:,} more; --json lists them all"))
    lines += [Text()] if findings else []
    facts = [*finding_text.least_clearance(approaches, units), *facts]
    width = max(len(fact.label) for fact in facts)
    for label, value, note, _ in facts:
        aside = (f"  ({printable(note)})" if note else "", "dim")
        lines.append(Text.assemble(f"{label:<{width}}  ", (value, "bold"), aside))
    verdict = ("FAIL", "bold red") if findings else ("PASS", "bold green")
    lines.append(Text())
    if not_covered and not findings:
        lines.append(Text(printable(not_covered), "yellow"))
    lines += [Text.assemble(verdict, f"  {finding_text.summary(findings)}")]
    console().print(*lines, sep="\n", soft_wrap=True)
