"""Refuses a stream that someone has made or edited so that it can lose what it has confirmed."""

from typing import Any

from nats.js import api

from tapebook.journal.errors import DataError

REPLICAS = 3

# Each must be as tapebook makes it. With any other value the stream drops, alters or refuses
# messages, or takes some that no node wrote.
_FIXED = (
    "retention",
    "max_age",
    "max_msgs",
    "max_msgs_per_subject",
    "max_msg_size",
    "discard",
    "discard_new_per_subject",
    "allow_msg_ttl",
    "allow_rollup_hdrs",
    "allow_msg_counter",
    "allow_msg_schedules",
    "subject_delete_marker_ttl",
    "subject_transform",
    "persist_mode",
    "first_seq",
    "mirror",
    "sources",
    "no_ack",
    "sealed",
)
_DEFAULTS: tuple[object, ...] = (None, False, -1, [], "limits", "default")


def check_settings(found: api.StreamConfig, wanted: api.StreamConfig) -> None:
    """Raises DataError. The size may differ: that the oldest batches give way is by design."""
    if found.subjects != wanted.subjects:
        raise DataError(
            f"NATS has a stream {wanted.name} that is not tapebook's: set another cluster.name"
        )
    faults = [
        f"{name} must be {_plain(getattr(wanted, name)) or 'unset'}"
        for name in _FIXED
        if _plain(getattr(found, name)) != _plain(getattr(wanted, name))
    ]
    if found.storage != api.StorageType.FILE:
        faults.append("storage must be file")
    if (found.num_replicas or 1) < REPLICAS:
        faults.append(f"num_replicas must be at least {REPLICAS}")
    if found.republish is not None and found.republish.headers_only:
        faults.append("republish must not be headers_only")
    if faults:
        raise DataError(
            f"the NATS stream {wanted.name} can lose data: {', '.join(faults)}. Change it with "
            "`nats stream edit`. If NATS does not allow that, go on under another cluster.name, "
            "as docs/cluster.md tells"
        )


def _plain(value: Any) -> Any:
    """None for each of the ways in which NATS says that a setting is not used."""
    value = getattr(value, "value", value)
    return None if value in _DEFAULTS else value
