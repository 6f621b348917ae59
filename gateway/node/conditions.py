"""Everything that can be wrong with a node. Each has its page in docs/runbook.md."""

from enum import Enum


class Condition(Enum):
    """A reason means "send me no traffic", and any other is a warning: "wake someone"."""

    JOURNAL_UNWRITABLE = "journal_unwritable"
    JOURNAL_HUNG = "journal_hung"
    FOLLOWER_DOWN = "follower_down"
    MASTER_KEY_UNUSABLE = "master_key_unusable"
    CUT_OFF = "cut_off"
    NO_LEADER = "no_leader"
    NATS_FULL = "nats_full"

    JOURNAL_AHEAD = "journal_ahead"
    CLOCK_STEPPED = "clock_stepped"
    CLOCK_OFF_NATS = "clock_off_nats"
    NATS_LOGIN_REFUSED = "nats_login_refused"
    STREAM_UNFIT = "stream_unfit"
    HISTORY_BEHIND = "history_behind"
    DAMAGE_FOUND = "damage_found"
    NOT_TRIMMED = "not_trimmed"
    NO_SNAPSHOT = "no_snapshot"
    NO_PROOF = "no_proof"
    DISK_LOW = "disk_low"
    OPEN_BEHIND_PROXY = "open_behind_proxy"

    @property
    def is_reason(self) -> bool:
        return self in _REASONS


_REASONS = {
    Condition.JOURNAL_UNWRITABLE,
    Condition.JOURNAL_HUNG,
    Condition.FOLLOWER_DOWN,
    Condition.MASTER_KEY_UNUSABLE,
    Condition.CUT_OFF,
    Condition.NO_LEADER,
    Condition.NATS_FULL,
}
