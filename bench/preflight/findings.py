"""What a check found."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Finding:
    """A message that is not `ok` says what to do."""

    check: str
    subject: str
    status: Status
    message: str


def any_failed(findings: list[Finding]) -> bool:
    return any(finding.status == "failed" for finding in findings)
