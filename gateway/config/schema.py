"""Every setting. `journaled.py` says which of them enter the journal; the rest are a node's own."""

import zoneinfo
from dataclasses import dataclass, field
from typing import Literal

from tapebook.engine.money import format_decimal
from tapebook.engine.terms import ANY_ACCOUNT, ID_MAX
from tapebook.gateway.config.address import Address
from tapebook.gateway.config.cluster import ClusterSettings
from tapebook.gateway.config.fields import DecimalText, check_token, nearest, setting
from tapebook.gateway.config.indexes import IndexSettings, check_indexes
from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.config.websocket import WebSocketSettings


@dataclass(frozen=True)
class AssetSettings:
    prec_save: int = setting(doc="Decimal places that balances are kept to. It never changes.")
    prec_show: int | None = setting(None, doc="Places that are shown; `prec_save` if unset.")
    accounts: tuple[int, ...] = setting((0,), doc="The accounts that can hold the asset.")


@dataclass(frozen=True)
class MarketSettings:
    stock: str = setting(doc="The asset that is bought and sold. It never changes.")
    money: str = setting(doc="The asset that prices are in. It never changes.")
    stock_prec: int = setting(doc="Decimal places of an amount. It never changes.")
    money_prec: int = setting(doc="Decimal places of a price. It never changes.")
    fee_prec: int = setting(4, doc="Decimal places of a fee rate. It never changes.")
    min_amount: DecimalText = setting("0", doc="The smallest order, in stock.")
    account: int = setting(ANY_ACCOUNT, doc="The one account that may trade here, or -1 for any.")
    taker_fee: DecimalText = setting("0.002", doc="The taker's rate for a public order.")
    maker_fee: DecimalText = setting("0.001", doc="The maker's rate for a public order.")
    tick: DecimalText | None = setting(
        None,
        doc="A price must be a multiple of it.",
        advised=lambda market: format_decimal(1, market.money_prec),
    )
    step: DecimalText | None = setting(
        None,
        doc="An amount of stock must be a multiple of it.",
        advised=lambda market: format_decimal(1, market.stock_prec),
    )
    min_value: DecimalText | None = setting(
        None,
        doc="The least amount times price.",
        advised=lambda market: format_decimal(100, market.money_prec),
    )
    open_orders_max: int | None = setting(
        None, doc="How many orders and stops one user may have here.", low=1, advised=200
    )
    self_trade: Literal["allow", "cancel_taker", "cancel_maker", "cancel_both"] = setting(
        "allow",
        doc="What a public order does on meeting its user's own: `allow`, `cancel_taker`, "
        "`cancel_maker` or `cancel_both`.",
        advised="cancel_taker",
    )
    price_band: DecimalText | None = setting(
        None, doc="How far the price may move in one window, as a fraction.", advised="0.1"
    )
    band_seconds: int = setting(60, doc="The length of the band's window.", advised=60)
    fee_index: str = setting(
        "",
        doc="An index that prices the stock as a `fee_asset`, in place of the last price.",
        advised=lambda market: market.name,
    )


@dataclass(frozen=True)
class ContractSettings:
    index: str = setting(doc="The index whose price it follows. It never changes.")
    asset: str = setting(doc="The asset of margins and profits. It never changes.")
    house_user: int | None = setting(
        None, doc="The counterparty, in place of the house.", low=0, high=ID_MAX
    )
    max_open: DecimalText = setting("1000000", doc="The most notional that the house may face.")
    charge_rate: DecimalText = setting("0.001", doc="The part of the notional paid on opening.")
    night_rate: DecimalText = setting("0.0015", doc="The part of the notional paid each night.")
    stop_loss_rate: DecimalText = setting("0.9", doc="The part of the margin lost at `stopLoss`.")
    profit_rate: DecimalText = setting("5", doc="How many margins a position can win.")
    next_price: bool = setting(
        False, doc="Whether calls take effect at the next index value, not the last.", advised=True
    )
    spread: DecimalText | None = setting(
        None, doc="The fraction by which opening and closing are off the index.", advised="0.0005"
    )
    leverage_max: int | None = setting(None, doc="The highest leverage.", low=1, advised=20)
    min_amount: DecimalText | None = setting(None, doc="The least margin.", advised="1")
    positions_max: int | None = setting(
        None, doc="How many open and pending positions one user may have.", low=1, advised=50
    )


@dataclass(frozen=True)
class RpcSettings:
    address: Address = setting(Address("127.0.0.1", 8080), doc="Where the backend API listens.")
    token: str = setting(
        "",
        doc="The operator's bearer token. It is required off loopback, and opens the operator's "
        "pages on the web port.",
        secret=True,
    )
    dialect: Literal["main", "classic"] = setting("main", doc="The dialect that `/` speaks.")

    def __post_init__(self) -> None:
        check_token("token", self.token)


@dataclass(frozen=True)
class SnapshotSettings:
    every_commands: int = setting(400_000, doc="Take one after this many commands.", low=1)
    every_seconds: float = setting(3600, doc="Or after this long, if anything changed.", low=1)
    keep: int = setting(3, doc="How many of the newest to keep.", low=1)
    milestones: bool = setting(
        True, doc="Keep some older ones too, so that any past moment is quick to reach."
    )


@dataclass(frozen=True)
class ScrubSettings:
    every_seconds: float = setting(
        3600, doc="The rest between two searches of the stored data for damage.", low=1
    )


@dataclass(frozen=True)
class ProofSettings:
    daily: bool = setting(
        False, doc="Whether a proof of liabilities is published as each day begins in `timezone`."
    )


@dataclass(frozen=True)
class LogSettings:
    format: Literal["text", "json"] = setting("text", doc="One line an event, in this form.")


@dataclass(frozen=True)
class Config:
    fee_user: int | None = setting(
        None, doc="The user who receives fees, in place of the house.", low=0, high=ID_MAX
    )
    timezone: str = setting("UTC", doc="The IANA zone whose days the klines follow.")
    exact: bool = setting(
        False, doc="Whether a number with too many digits is refused, and not cut.", advised=True
    )
    client_ids_max: int | None = setting(
        None,
        doc="How many of one user's client ids are remembered for a day. The oldest go first.",
        low=1,
        advised=10_000,
    )
    assets: dict[str, AssetSettings] = field(default_factory=dict)
    markets: dict[str, MarketSettings] = field(default_factory=dict)
    indexes: dict[str, IndexSettings] = field(default_factory=dict)
    contracts: dict[str, ContractSettings] = field(default_factory=dict)
    rpc: RpcSettings = field(default_factory=RpcSettings)
    websocket: WebSocketSettings = field(default_factory=WebSocketSettings)
    web: WebSettings = field(default_factory=WebSettings)
    snapshots: SnapshotSettings = field(default_factory=SnapshotSettings)
    scrub: ScrubSettings = field(default_factory=ScrubSettings)
    proofs: ProofSettings = field(default_factory=ProofSettings)
    cluster: ClusterSettings = field(default_factory=ClusterSettings)
    log: LogSettings = field(default_factory=LogSettings)

    def __post_init__(self) -> None:
        indexes_used = {f"contracts.{name}": each.index for name, each in self.contracts.items()}
        for name, market in self.markets.items():
            if market.fee_index and market.fee_index not in self.indexes:
                raise ValueError(f"markets.{name}.fee_index: no index is {market.fee_index!r}")
            indexes_used[f"markets.{name}.fee_index"] = market.fee_index
        check_indexes(self.indexes, self.markets, indexes_used)
        if self.rpc.token and self.rpc.token == self.web.metrics_token:
            raise ValueError("web.metrics_token must differ from rpc.token, which opens everything")
        if self.timezone != "UTC":
            # "localtime" would be the host's zone, which a replay elsewhere does not have.
            zones = zoneinfo.available_timezones() - {"localtime"}
            if self.timezone not in zones:
                raise ValueError(
                    f"timezone {self.timezone!r} is not known{nearest(self.timezone, zones)}"
                )
