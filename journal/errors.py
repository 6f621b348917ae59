"""What can be wrong with stored data. Each message is fit to show to an operator."""


class DataError(Exception):
    """Stored data cannot be used as it is. The command line shows the `advice` after it."""

    advice = ""


class NewerFormatError(DataError):
    def __init__(self, what: str, found: int, known: int) -> None:
        super().__init__(
            f"{what} has version {found}, and this tapebook knows up to {known}: upgrade tapebook"
        )


class MachineError(DataError):
    """The data may well be sound: this process lacks something that it needs to read it."""


class ProcessIdTakenError(BlockingIOError):
    """LMDB knows its readers by process id, and two containers can each have a process 1."""


class DamageError(DataError):
    """The journal is wrong from `sequence` on."""

    def __init__(self, sequence: int, reason: str) -> None:
        super().__init__(f"the journal is damaged at sequence {sequence}: {reason}")
        self.sequence = sequence
        self.reason = reason
        self.advice = (
            "Keep the damaged folder as it is. `tapebook replay repair` joins it with a backup or "
            "another node's folder, into a new one. With neither, `tapebook replay restore` saves "
            "what comes before the damage"
        )


class CommitError(Exception):
    """A record was not stored, and never will be."""


class DivergenceError(DamageError):
    """A replay gave other outcomes than the leader had."""

    def __init__(self, agreed: int, differing: int) -> None:
        first = min(agreed + 1, differing)
        reason = (
            f"the outcomes of commands {first} to {differing} differ from the leader's checksum"
        )
        super().__init__(first, reason)


def first_cause(error: BaseException) -> BaseException:
    """The error to show, out of the groups that nurseries wrap it in."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
