"""The record of balance operations that may succeed only once, for ever."""

from hashlib import blake2b
from typing import Final

from sortedcontainers import SortedList

MARK_BYTES: Final = 24


def once_mark(
    operation: str, user: int, account: int, asset: str, business: str, business_id: int | str
) -> bytes:
    """A digest, so that each record has one small size however long its names are."""
    # Only `business` can then hold a space, and it comes last, so no two operations share a text.
    name = f"x{business_id.encode().hex()}" if isinstance(business_id, str) else str(business_id)
    text = f"{operation} {user} {account} {asset} {name} {business}"
    return blake2b(text.encode(), digest_size=MARK_BYTES).digest()


def no_marks() -> SortedList[bytes]:
    """Sorted, not hashed: half of a set's overhead, no pause to grow, and a canonical order."""
    return SortedList()
