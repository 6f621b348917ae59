"""Growing a tree into rows, and finding a user's proof in them.

A node's leaves are halved between its children, and the left one gets any odd leaf, so none is
doubled or made up. The rows are the nodes, each after its children; then the users in order, each
with their leaves' places and salts; and last the report.
"""

from bisect import bisect_left
from collections.abc import Callable

from tapebook.engine.accounts.ledger import Ledger
from tapebook.engine.commands import PublishProof
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS
from tapebook.replay.master_key import MasterKey
from tapebook.replay.proofs import scheme
from tapebook.replay.proofs.leaves import LEAVES_PER_USER, Leaves
from tapebook.replay.proofs.rows import RowReader
from tapebook.replay.proofs.scheme import LEFT, RIGHT, Node
from tapebook.replay.proofs.signing import signed


def grow_tree(
    state: State,
    journal_id: bytes,
    head: bytes,
    master: MasterKey,
    keep_row: Callable[[object], None] = lambda row: None,
) -> PublishProof:
    """The signed report on the state. Only one branch of the tree is in memory at a time."""
    grower = _Grower(state.ledger, master.tree_key(journal_id, state.sequence), keep_row)
    root = grower.root()
    for row in grower.places.items():
        keep_row(row)
    totals = tuple(scheme.with_zeros(root.sums, sorted(state.ledger.assets)).items())
    unsigned = PublishProof(state.sequence, head, state.time // MICROSECONDS, totals, root.hash)
    report = signed(unsigned, master)
    keep_row((len(grower.places), report))
    return report


class _Grower:
    def __init__(self, ledger: Ledger, key: bytes, keep_row: Callable[[object], None]) -> None:
        self._leaves = leaves = Leaves(ledger, key)
        self._order = [user for half in range(LEAVES_PER_USER) for user in leaves.shuffled(half)]
        self._precs = {name: asset.prec for name, asset in ledger.assets.items()}
        self._keep_row = keep_row
        self.places: dict[int, list[tuple[int, bytes]]] = {user: [] for user in leaves.users}

    def root(self) -> Node:
        return self._grow(0, len(self._order))[0] if self._order else Node(scheme.EMPTY_ROOT, {})

    def _grow(self, start: int, end: int) -> tuple[Node, dict[str, int]]:
        """The node over those leaves, and its sums in units."""
        if end - start == 1:
            user, half = self._order[start], start // len(self.places)
            salt, units = self._leaves.leaf(user, half)
            self.places[user].append((start, salt))
            sums = self._spelt(units)
            node = Node(scheme.leaf_hash(salt, user, half + 1, LEAVES_PER_USER, sums), sums)
        else:
            left, units = self._grow(start, _middle(start, end))
            right, more = self._grow(_middle(start, end), end)
            for asset, amount in more.items():
                units[asset] = units.get(asset, 0) + amount
            node = Node(scheme.parent_hash(left, right), self._spelt(units))
        self._keep_row(node)
        return node, units

    def _spelt(self, units: dict[str, int]) -> dict[str, str]:
        return {asset: format_decimal(units[asset], self._precs[asset]) for asset in sorted(units)}


def _middle(start: int, end: int) -> int:
    return (start + end + 1) // 2


class Tree:
    def __init__(self, rows: RowReader) -> None:
        self.rows = rows
        self._user_count, fields = rows.row(rows.count - 1)
        report = PublishProof(*fields)
        self.report = report._replace(totals=tuple((name, total) for name, total in report.totals))
        self._node_count = rows.count - 1 - self._user_count

    def proof_of(self, user: int) -> dict[str, object] | None:
        """None if the user was owed nothing."""
        users = range(self._node_count, self._node_count + self._user_count)
        found = bisect_left(users, user, key=lambda number: self.rows.row(number)[0])
        if found == len(users) or (row := self.rows.row(users[found]))[0] != user:
            return None
        branches = [(salt, *self._branch(place)) for place, salt in row[1]]
        owed = scheme.added(*(amounts for _, amounts, _ in branches))
        return {
            "sequence": self.report.sequence,
            "user": scheme.user_json(user),
            "balances": scheme.with_zeros(owed, dict(self.report.totals)),
            "leaves": [
                {"salt": salt.hex(), "amounts": amounts, "path": path}
                for salt, amounts, path in branches
            ],
        }

    def _branch(self, place: int) -> tuple[scheme.Amounts, list[dict[str, object]]]:
        """A leaf's amounts, and its siblings from there up."""
        start, end, number = 0, LEAVES_PER_USER * self._user_count, self._node_count - 1
        path: list[dict[str, object]] = []
        while end - start > 1:
            middle = _middle(start, end)
            left, right = number - 2 * (end - middle), number - 1  # n leaves have 2n - 1 rows
            if place < middle:
                end, number, sibling, side = middle, left, right, RIGHT
            else:
                start, number, sibling, side = middle, right, left, LEFT
            digest, sums = self.rows.row(sibling)
            path.append({"side": side, "hash": digest.hex(), "sums": sums})
        return self.rows.row(number)[1], path[::-1]
