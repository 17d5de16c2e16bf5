"""The names of Redis keys. A partition's keys share a hash tag, so one script can write them on a cluster too."""

from dataclasses import dataclass
from typing import Literal

Stage = Literal["router", "vessels", "areas"]
STAGES = ("router", "vessels", "areas")


def absent_key(prefix: str) -> str:
    """It is never written. A cluster refuses a script that names it beside others while their slot is being moved."""
    return f"{prefix}absent"


@dataclass(frozen=True)
class Keys:
    namespace: str

    def partition(self, stage: str, number: int) -> str:
        return self._prefix(f"{stage}-{number}")

    @property
    def alerts(self) -> str:
        return self._prefix("alerts")

    @property
    def deployment(self) -> str:
        return self._prefix("deployment") + "layout"

    def _prefix(self, tag: str) -> str:
        return f"{self.namespace}:{{{tag}}}:"
