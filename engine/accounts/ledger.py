"""Assets and balances, in units of 10^-prec_save."""

from tapebook.engine.commands import SetAsset


class Asset:
    def __init__(self, spec: SetAsset) -> None:
        self.change(spec)
        self.name = spec.name
        self.prec = spec.prec_save
        self.house = 0
        self.paid_out = 0  # by the house to users, less what they have paid in
        self.opening = 0  # what an import brought
        self.deposited = 0
        self.withdrawn = 0
        self.balances: list[Balance] = []

    def change(self, spec: SetAsset) -> None:
        self.spec = spec
        self.has_account_zero = 0 in spec.accounts

    def has_account(self, account: int) -> bool:
        return account in self.spec.accounts

    def owed(self) -> int:
        """What all users hold together, if the books balance, without a visit to any."""
        return self.opening + self.deposited - self.withdrawn - self.house


class Balance:
    def __init__(self, user: int, account: int, asset: Asset) -> None:
        self.user = user
        self.account = account
        self.asset = asset
        self.available = 0
        self.frozen = 0
        self.locked = 0

    def total(self) -> int:
        return self.available + self.frozen + self.locked

    def freeze(self, amount: int) -> None:
        self.available -= amount
        self.frozen += amount

    def release(self, amount: int) -> None:
        self.frozen -= amount
        self.available += amount


class Ledger:
    def __init__(self) -> None:
        self.assets: dict[str, Asset] = {}
        self.users: dict[int, dict[tuple[int, str], Balance]] = {}

    def peek(self, user: int, account: int, asset: Asset) -> Balance:
        """The balance, for reading: one that does not exist is zero and is not kept."""
        balance = self._find(user, account, asset)
        return Balance(user, account, asset) if balance is None else balance

    def open(self, user: int, account: int, asset: Asset) -> Balance:
        """The balance, for changing."""
        balance = self._find(user, account, asset)
        if balance is None:
            balance = Balance(user, account, asset)
            self.users.setdefault(user, {})[account, asset.name] = balance
            asset.balances.append(balance)
        return balance

    def of(self, user: int) -> list[Balance]:
        """The user's balances that are not zero, by account and asset name."""
        balances = self.users.get(user, {})
        return [balances[key] for key in sorted(balances) if balances[key].total()]

    def _find(self, user: int, account: int, asset: Asset) -> Balance | None:
        balances = self.users.get(user)
        return None if balances is None else balances.get((account, asset.name))
