"""The exchange that the benchmarks trade on, and a flow as its commands."""
# Compiled by mypyc.

import time
from collections.abc import Iterable
from typing import Final

from tapebook.engine.commands import (
    AmendOrder,
    CancelOrder,
    Command,
    PutOrder,
    SetRules,
    UpdateBalance,
)
from tapebook.engine.engine import Engine
from tapebook.engine.terms import IMMEDIATE_OR_CANCEL, LIMIT, RULES_VERSION
from tapebook.gateway.config.journaled import settings_of
from tapebook.gateway.config.reading import parse_config
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, encode_batch, position_after
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import empty_replica
from tapebook.replay.snapshotting import save_snapshot
from tapebook.tools.bench.flows import MONEY_PREC, STOCK_PREC, Step

MARKET: Final = "BTCUSDT"
USERS: Final = 100
CONFIG: Final = f"""
[assets]
BTC = {{ prec_save = 16, prec_show = 8 }}
USDT = {{ prec_save = 16, prec_show = 8 }}

[markets.{MARKET}]
stock = "BTC"
money = "USDT"
stock_prec = {STOCK_PREC}
money_prec = {MONEY_PREC}
"""


def user_of(order: int) -> int:
    return order % USERS + 1


def opening(safeguards: str = "") -> list[Command]:
    """The settings, and a deposit for each user that no flow can use up."""
    commands: list[Command] = [
        SetRules(RULES_VERSION),
        *settings_of(parse_config(CONFIG + safeguards)),
    ]
    for user in range(1, USERS + 1):
        for asset in ("BTC", "USDT"):
            commands.append(UpdateBalance(user, 0, asset, "deposit", 1, 10**31))
    return commands


def commands_of(flow: Iterable[Step]) -> list[Command]:
    """Takers pay 0.2% and makers 0.1%."""
    commands: list[Command] = []
    terms: dict[int, tuple[int, int]] = {}
    for step in flow:
        user = user_of(step.order)
        if step.action == "cancel":
            commands.append(CancelOrder(user, MARKET, step.order))
        elif step.action == "reduce":
            amount, price = terms[step.order]
            terms[step.order] = (amount - step.amount, price)
            commands.append(AmendOrder(user, MARKET, step.order, amount - step.amount, price))
        else:
            terms[step.order] = (step.amount, step.price)
            option = IMMEDIATE_OR_CANCEL if step.action == "ioc" else 0
            order = (user, 0, MARKET, step.side, LIMIT, step.amount, step.price, 20, 10)
            commands.append(PutOrder(*order, option=option))
    return commands


def opened_engine(safeguards: str = "") -> Engine:
    engine = Engine()
    seconds_to_apply(engine, opening(safeguards))
    return engine


def seconds_to_apply(engine: Engine, commands: list[Command]) -> float:
    stamp = time.time_ns() // 1000
    started = time.perf_counter()
    for command in commands:
        engine.apply(command, stamp)
    return time.perf_counter() - started


def write_history(folder: DataFolder, commands: list[Command], batch: int, snapshot: bool) -> None:
    """Give a new folder the journal that a leader would have left."""
    with Journal(folder.journal, writable=True) as journal:
        replica = empty_replica(journal)
        engine = replica.engine
        records = []
        for start in [*range(0, len(commands), batch), len(commands)]:
            some = commands[start : start + batch]
            stamp = max(engine.time, time.time_ns() // 1000)
            made = Batch(start + 1, stamp, start, engine.checksum(), some)
            records.append(encode_batch(made, replica.position.head))
            replica.run(some, stamp)
            replica.position = position_after(records[-1], replica.position)
        journal.store.append(records)
        if snapshot:
            save_snapshot(folder, journal, replica, is_named=False)
