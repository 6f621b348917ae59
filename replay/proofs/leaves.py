"""What each user is owed, salted, split over two leaves and shuffled.

Every user has one leaf in each half of the tree. So no node below the root covers both, as one
would now and then after a single shuffle, and then show that user's whole balance.
"""

import hmac
from hashlib import shake_256
from typing import NamedTuple

from tapebook.engine.accounts.ledger import Ledger

LEAVES_PER_USER = 2


class Leaf(NamedTuple):
    salt: bytes
    units: dict[str, int]  # none is zero


def owed_to(ledger: Ledger, user: int) -> dict[str, int]:
    """By asset: available, frozen and locked, in all accounts. What is zero is left out."""
    owed: dict[str, int] = {}
    for balance in ledger.users[user].values():
        if total := balance.total():
            owed[balance.asset.name] = owed.get(balance.asset.name, 0) + total
    return owed


class Leaves:
    """`key` is the secret of this one tree. `half` is 0 or 1."""

    def __init__(self, ledger: Ledger, key: bytes) -> None:
        self._ledger = ledger
        self._key = key
        # An engine remembers an emptied balance, and one from a snapshot does not.
        self.users = sorted(user for user in ledger.users if owed_to(ledger, user))

    def shuffled(self, half: int) -> list[int]:
        return sorted(self.users, key=lambda user: self._secret(b"place %d %d" % (user, half)))

    def salt(self, user: int, half: int) -> bytes:
        return self._secret(b"salt %d %d" % (user, half))

    def leaf(self, user: int, half: int) -> Leaf:
        seed, units = self._secret(b"split %d" % user), {}
        for asset, total in owed_to(self._ledger, user).items():
            # 16 bytes to spare make the remainder as good as uniform.
            chance = shake_256(seed + asset.encode()).digest(total.bit_length() // 8 + 17)
            # Neither share is the whole, unless that is a single unit.
            first = 1 + int.from_bytes(chance) % (total - 1) if total > 1 else chance[0] % 2
            if share := (total - first if half else first):
                units[asset] = share
        return Leaf(self.salt(user, half), units)

    def _secret(self, label: bytes) -> bytes:
        return hmac.digest(self._key, label, "sha256")
