"""The conditions that hold now. `/readyz`, the log, the metrics and the console all show these."""

import logging
from typing import NamedTuple

from tapebook.gateway.node.conditions import Condition

logger = logging.getLogger(__name__)


class Finding(NamedTuple):
    """The public may read `text`. Only the operator sees `detail`, which may name a path."""

    name: str
    is_reason: bool
    text: str
    detail: str


class Health:
    def __init__(self) -> None:
        self._found: dict[tuple[Condition, str], Finding] = {}

    def report(self, condition: Condition, text: str, detail: str = "", of: str = "") -> None:
        """Say that it holds, or with no text that it does not. Only a start or an end is logged.

        `of` tells apart several of one kind, such as two followers.
        """
        key = (condition, of)
        if not text:
            if (ended := self._found.pop(key, None)) is not None:
                logger.info("%s has ended; it was: %s", condition.value, ended.text)
            return
        if key not in self._found:
            level = logging.ERROR if condition.is_reason else logging.WARNING
            logger.log(level, "%s: %s%s", condition.value, text, f": {detail}" * bool(detail))
        self._found[key] = Finding(condition.value, condition.is_reason, text, detail)

    def findings(self) -> list[Finding]:
        """The reasons first."""
        return sorted(self._found.values(), key=lambda each: not each.is_reason)
