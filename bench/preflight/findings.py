"""The result of one check, as the pre-flight and `capbench check` give it. Plain values."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Status = Literal["ok", "warning", "failed", "skipped"]


@dataclass(frozen=True)
class Finding:
    """The result of one check on one subject. A message that is not `ok` says what to do."""

    check: str
    subject: str
    status: Status
    message: str
    key: str = ""
    """The campaign's key that is at fault, such as `phases[1].high_v`, if one is."""
    extent: float = 0.0
    """How bad a failure is, in a measure of the check's own. More is worse."""

    @property
    def place(self) -> str:
        """What a refusal names before the message."""
        return self.key or self.subject

    def published(self) -> dict[str, str]:
        """Return the fields that `check --json` prints."""
        return {name: getattr(self, name) for name in ("check", "subject", "status", "message")}


def failures(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.status == "failed"]


def any_failed(findings: Iterable[Finding]) -> bool:
    return bool(failures(findings))


def refusal(source: object, findings: Iterable[Finding]) -> str:
    """Write a line for each failure, which begins with `source`: the file to be mended."""
    return "\n".join(f"{source}: {each.place}: {each.message}" for each in failures(findings))
