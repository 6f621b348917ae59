"""What an import has to say about its source: faults, gaps in the history, and notes."""

from collections import Counter

from tapebook.journal.errors import DataError
from tapebook.tools.output import printable

MAKE_A_SLICE = (
    "If the old server's own state is right, have it write a new slice (`makeslice` on its CLI "
    "port), and import again"
)


class SourceError(DataError):
    """The source cannot be read or believed, whatever the options."""

    def __init__(self, cause: str) -> None:
        super().__init__(printable(cause))


def history_is_ahead(what: str) -> SourceError:
    return SourceError(
        f"the history has {what}, which the log does not lead to. The log has lost its end, or "
        f"the two databases were copied at different moments. {MAKE_A_SLICE}"
    )


def disagreement(what: str) -> SourceError:
    return SourceError(
        f"the source does not add up: {what} in the history is not what the slice and the log "
        f"give. Check that the config is the old server's. {MAKE_A_SLICE}"
    )


class Tally:
    """Counts of kinds of cases, each with its first as an example."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, kind: str, example: str, count: int = 1) -> None:
        self._counts[kind] += count
        self._examples.setdefault(kind, example)

    def lines(self) -> list[str]:
        return [f"{kind}: {n} (first: {self._examples[kind]})" for kind, n in self._counts.items()]


class Findings:
    def __init__(self, accepts_gaps: bool) -> None:
        self.gaps = Tally()
        self.cases = Tally()  # of no harm to the money, but not to be passed over in silence
        self._accepts_gaps = accepts_gaps

    def check_gaps(self) -> None:
        if (gaps := self.gaps.lines()) and not self._accepts_gaps:
            raise SourceError(
                f"the history does not add up: {'; '.join(gaps)}. Mend the source or the config, "
                "or give --partial-history to carry the rest of it"
            )
