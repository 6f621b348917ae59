"""Every input of the engine. The journal stores fields by position, so add new ones last, with a
default.

Amounts are in lots (10^-stock_prec), prices in ticks (10^-money_prec), rates in 10^-fee_prec, and
balance changes in 10^-prec_save.
"""

from typing import Final, NamedTuple

from tapebook.engine.importing.records import (
    BeginImport,
    CarryBalances,
    CarryChanges,
    CarryDeals,
    CarryEndedOrders,
    CarryMarks,
    CarryOpenOrders,
    EndImport,
)
from tapebook.engine.terms import (
    ANY_ACCOUNT,
    ANY_FILLS,
    GIVES_FIRST,
    MARKETS_MODE,
    NO_DISCOUNT,
    NO_USER,
)


class SetRules(NamedTuple):
    """Puts a version of the trading rules in force for the commands that follow."""

    version: int


class SetOptions(NamedTuple):
    fee_user: int = NO_USER
    timezone: str = "UTC"
    exact: bool = False
    client_ids_max: int = 0


class SetAsset(NamedTuple):
    name: str
    prec_save: int
    prec_show: int
    accounts: tuple[int, ...] = (0,)


class SetMarket(NamedTuple):
    name: str
    stock: str
    money: str
    stock_prec: int
    money_prec: int
    fee_prec: int
    min_amount: str = "0"
    account: int = ANY_ACCOUNT
    taker_fee: str = "0.002"
    maker_fee: str = "0.001"
    tick: str = ""
    step: str = ""
    min_value: str = ""
    open_orders_max: int = 0
    self_trade: str = "allow"
    price_band: str = ""
    band_seconds: int = 60
    fee_index: str = ""


MARKET_SAFEGUARDS: Final = SetMarket._fields[SetMarket._fields.index("tick") :]


class SetIndex(NamedTuple):
    name: str
    prec: int
    max_age: int = 60
    jump_max: str = ""


class SetContract(NamedTuple):
    name: str
    index_name: str
    asset: str
    house_user: int = NO_USER
    max_open: str = "1000000"
    charge_rate: str = "0.001"
    night_rate: str = "0.0015"
    stop_loss_rate: str = "0.9"
    profit_rate: str = "5"
    next_price: bool = False
    spread: str = ""
    leverage_max: int = 0
    min_amount: str = ""
    positions_max: int = 0


class UpdateBalance(NamedTuple):
    user: int
    account: int
    asset: str
    business: str
    business_id: int | str
    change: int
    detail: bytes = b"{}"


class LockBalance(NamedTuple):
    user: int
    account: int
    asset: str
    business: str
    business_id: int | str
    amount: int


class UnlockBalance(NamedTuple):
    user: int
    account: int
    asset: str
    business: str
    business_id: int | str
    amount: int


class DebitLocked(NamedTuple):
    """Pays out what the lock of the same `business` and id has set aside."""

    user: int
    account: int
    asset: str
    business: str
    business_id: int | str
    amount: int
    detail: bytes = b"{}"


class HouseTransfer(NamedTuple):
    """A positive change pays the user from the house."""

    user: int
    account: int
    asset: str
    business: str
    business_id: int | str
    change: int


class SetUserFees(NamedTuple):
    """The rates are in 10^-PREC_MAX, and None removes them. The market "" stands for all others."""

    user: int
    market: str
    taker: int | None
    maker: int | None


class SuspendUser(NamedTuple):
    user: int


class ResumeUser(NamedTuple):
    user: int


class Transfer(NamedTuple):
    user: int
    account: int
    to_user: int
    to_account: int
    asset: str
    business: str
    business_id: int | str
    amount: int


class PutOrder(NamedTuple):
    """A market order has price 0. An amount of money is in 10^-stock_prec, but see FINE_MONEY."""

    user: int
    account: int
    market: str
    side: int
    type: int
    amount: int
    price: int
    taker_fee: int = 0
    maker_fee: int = 0
    source: str = ""
    fee_asset: str = ""
    fee_discount: int = NO_DISCOUNT
    option: int = 0
    client_id: str = ""


class AmendOrder(NamedTuple):
    user: int
    market: str
    order_id: int
    amount: int
    price: int


class CancelOrder(NamedTuple):
    user: int
    market: str
    order_id: int


class CancelOrders(NamedTuple):
    user: int
    market: str
    order_ids: tuple[int, ...]


class CancelAllOrders(NamedTuple):
    user: int
    account: int
    market: str
    side: int


class PutStop(NamedTuple):
    stop_price: int
    command: PutOrder


class CancelStop(NamedTuple):
    user: int
    market: str
    order_id: int


class CancelAllStops(NamedTuple):
    user: int
    account: int
    market: str
    side: int


class StartCall(NamedTuple):
    market: str


class ExecuteCall(NamedTuple):
    market: str


class Halt(NamedTuple):
    market: str


class Resume(NamedTuple):
    market: str


class ClearMarket(NamedTuple):
    """Cancels every order and stop in it."""

    market: str


class Retire(NamedTuple):
    market: str


class CancelAfter(NamedTuple):
    """Arms the user's dead man's switch, or with 0 disarms it."""

    user: int
    seconds: int


class SelfDeal(NamedTuple):
    market: str
    amount: int
    price: int
    side: int


class SetIndexPrice(NamedTuple):
    """The price is in 10^-INDEX_PREC. `read_at` is when its oldest source was asked, if known."""

    name: str
    price: int
    read_at: int = 0


class CreateKey(NamedTuple):
    """The key's secrets come from `nonce` and a master key that the engine never sees."""

    user: int
    access_key: str
    nonce: bytes
    permissions: tuple[str, ...]
    master_fingerprint: str


class RevokeKey(NamedTuple):
    access_key: str


class RecordMetric(NamedTuple):
    scope: str
    key: str
    host: str
    value: int
    replaces: bool


class SendMessage(NamedTuple):
    user: int
    message: bytes


class RequestSnapshot(NamedTuple):
    """Marks the sequence at which a named snapshot is due."""


class RequestProof(NamedTuple):
    """Marks the sequence at which a proof of liabilities is due."""


class PublishProof(NamedTuple):
    """The signed report on the `RequestProof` at `sequence`.

    It is as users get it: `time` is in whole seconds, and `totals` has each asset, in the order of
    their names, with its amount as text.
    """

    sequence: int
    head: bytes
    time: int
    totals: tuple[tuple[str, str], ...]
    root: bytes
    public_key: bytes = b""
    signature: bytes = b""
    master_fingerprint: str = ""


class PassTime(NamedTuple):
    """Only brings its stamp, when something is due."""


class PutSignedOrder(NamedTuple):
    """A `PutPublicOrder` whose fees were looked up before the journal. Only old ones hold it."""

    command: PutOrder


class PutPublicOrder(NamedTuple):
    """Only what its user said: the engine adds the account and the fees that are in force.

    With a `stop_price` it is a stop. `self_trade` is a mode's option bits, or MARKETS_MODE.
    """

    user: int
    market: str
    side: int
    type: int
    amount: int
    price: int
    option: int = 0
    client_id: str = ""
    source: str = ""
    self_trade: int = MARKETS_MODE
    stop_price: int = 0
    repeated_id: int = GIVES_FIRST


class AmendPublicOrder(NamedTuple):
    """An order of account 0, by its id, its client id or both. What is 0 or "" stays as it is."""

    user: int
    market: str
    order_id: int
    amount: int
    price: int
    client_id: str = ""
    new_client_id: str = ""
    must_shrink: bool = False


class CancelNamedOrder(NamedTuple):
    """An order or a stop of account 0, by its id, its client id or both."""

    user: int
    market: str
    order_id: int
    client_id: str = ""
    fills: int = ANY_FILLS


class ReplacePublicOrder(NamedTuple):
    """A `CancelNamedOrder` in the new order's market, and then that order, with nothing between.

    The outcome has each one's. It ends after the first if that failed and had to succeed.
    """

    user: int
    order_id: int
    old_client_id: str
    fills: int
    must_cancel: bool
    command: PutPublicOrder


class CancelAllPublicOrders(NamedTuple):
    """Orders and stops of account 0, in one market or with "" in all."""

    user: int
    market: str = ""


class CancelPublicOrders(NamedTuple):
    """Orders and stops of account 0, in any market. The outcome has an entry for each name."""

    user: int
    order_ids: tuple[int, ...]
    client_ids: tuple[str, ...] = ()


class ExpireIndex(NamedTuple):
    """While stamps run slow: the value from this `time` has passed its `max_age` in truth."""

    name: str
    time: int


class FireSwitch(NamedTuple):
    """While stamps run slow: the dead man's switch that is `due` then has run out in truth."""

    user: int
    due: int


class OpenPosition(NamedTuple):
    """It opens at once, or with a `pending_price` when the index gets there."""

    user: int
    contract: str
    direction: int
    leverage: int
    amount: int
    pending_price: int = 0


class SettlePosition(NamedTuple):
    user: int
    code: int


class CancelPosition(NamedTuple):
    user: int
    code: int


class AppendMargin(NamedTuple):
    user: int
    code: int
    amount: int


class SetPositionLimits(NamedTuple):
    """A price of 0 leaves that limit as it is."""

    user: int
    code: int
    target_profit: int
    stop_loss: int


class HaltContract(NamedTuple):
    contract: str


class ResumeContract(NamedTuple):
    contract: str


class CloseContract(NamedTuple):
    """Settles every position at the index, and drops the pending ones."""

    contract: str


class Signed(NamedTuple):
    """`command`, if the key is in force, may trade, and belongs to the command's user."""

    access_key: str
    command: "Command"


class Idempotent(NamedTuple):
    """`command`, as call number `call` of a request that its client may send again."""

    key: str
    fingerprint: bytes
    call: int
    command: "Command"


Setting = SetOptions | SetAsset | SetMarket | SetIndex | SetContract

Importing = (
    BeginImport
    | CarryBalances
    | CarryMarks
    | CarryOpenOrders
    | CarryDeals
    | CarryEndedOrders
    | CarryChanges
    | EndImport
)

Command = (
    SetRules
    | Setting
    | Importing
    | UpdateBalance
    | LockBalance
    | UnlockBalance
    | Transfer
    | PutOrder
    | AmendOrder
    | CancelOrder
    | CancelOrders
    | CancelAllOrders
    | PutStop
    | CancelStop
    | CancelAllStops
    | StartCall
    | ExecuteCall
    | Halt
    | Resume
    | SelfDeal
    | SetIndexPrice
    | CreateKey
    | RevokeKey
    | RecordMetric
    | SendMessage
    | RequestSnapshot
    | Idempotent
    | PassTime
    | PutSignedOrder
    | OpenPosition
    | SettlePosition
    | CancelPosition
    | AppendMargin
    | SetPositionLimits
    | Signed
    | PutPublicOrder
    | CancelPublicOrders
    | AmendPublicOrder
    | CancelAllPublicOrders
    | ClearMarket
    | Retire
    | CancelAfter
    | DebitLocked
    | HouseTransfer
    | SetUserFees
    | SuspendUser
    | ResumeUser
    | HaltContract
    | ResumeContract
    | CloseContract
    | CancelNamedOrder
    | ReplacePublicOrder
    | ExpireIndex
    | FireSwitch
    | RequestProof
    | PublishProof
)
