"""Plain text that the page and the terminal share."""

from collections import Counter
from collections.abc import Sequence

from cellguard.text import counted, length, pair_label, point, seconds, some
from cellsched.checker import Approach, Finding
from cellsched.report.model import Fact, Moment


def kind(name: str) -> str:
    return name.replace("_", " ")


def summary(findings: Sequence[Finding]) -> str:
    if not findings:
        return "No findings"
    kinds = Counter(finding.kind for finding in findings)
    each = ", ".join(f"{count:,} {kind(name)}" for name, count in kinds.most_common())
    return f"{counted(len(findings), 'finding')}: {each}"


def when(finding: Finding) -> str:
    start, end = seconds(finding.start_s), seconds(finding.end_s)
    return f"at {start}" if start == end else f"{start} to {end}"


def where(finding: Finding) -> str:
    places = " and ".join(point(x, y) for x, y in finding.positions)
    parts = (places and f"at {places}", some("task", finding.tasks), some("line", finding.lines))
    return "; ".join(filter(None, parts))


def least_clearance(approaches: Sequence[Approach], units: str) -> list[Fact]:
    """The fact about the first of `approaches`, if there is one."""
    return [
        Fact(
            "Least clearance",
            length(closest.clearance, units),
            f"{pair_label(closest.robots, closest.zone)}, at {seconds(closest.at_s)}"
            + f"; the bare gap is {length(closest.clearance + closest.needed, units)}"
            * (closest.needed > 0),
            Moment(closest.at_s, closest.robots, closest.positions),
        )
        for closest in approaches[:1]
    ]
