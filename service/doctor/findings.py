"""What a check says."""

from dataclasses import dataclass
from typing import Literal

MAX_CLOCK_ERROR_S = 5.0
"""Half the time between the reports of a ship under way. Beyond that, two sources put her reports out of order."""


@dataclass(frozen=True)
class Finding:
    grade: Literal["ok", "unknown", "warning", "fault"]
    """A fault stops detection, or loses data. A warning is a risk. What is unknown could not be checked."""
    subject: str
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.grade:8} {self.subject}: {self.text}." + (f"\n{'':8} {self.remedy}." if self.remedy else "")


def unless_any(findings: list[Finding], subject: str, all_is_well: str) -> list[Finding]:
    return findings or [Finding("ok", subject, all_is_well)]
