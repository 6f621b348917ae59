"""Journals with a past worth reading, and ways to damage them."""

import random
import struct
from functools import cache

import lmdb

from tapebook.engine import commands as c
from tapebook.engine.engine import Engine
from tapebook.engine.terms import INDEX_PREC, LIMIT, MICROSECONDS
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, encode_batch
from tapebook.replay.copies.archiving import archive
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment
from tapebook.replay.past import replica_at
from tapebook.replay.snapshotting import save_snapshot
from tapebook.snapshots.dump import digest
from tests.support.exchange import Exchange
from tests.support.journals import write_journal
from tests.support.proofs import asked

NONCE = b"a-nonce-never-to-be-shown"
COIN = 10**16
INDEX_UNIT = 10**INDEX_PREC


def numbered_story():
    """Most commands and events, by users 1, 2 and 3. Tests name its sequences, so it is fixed."""
    exchange = Exchange()
    call, apply = exchange.call, exchange.apply
    seller, buyer, trader = (exchange.user(BTC="100", USDT="100000") for _ in range(3))
    apply(c.SetOptions(timezone="Asia/Tokyo"))
    call("asset.update", 1, 0, "USDT", "=withdraw", 7, "-0.5", {"note": "\x1b[31m[bold]x"})
    call("asset.lock", 1, 0, "BTC", "hold", 1, "2")
    call("asset.unlock", 1, 0, "BTC", "hold", 1, "1.5")
    call("asset.transfer", 1, 0, 9, 1, "BTC", "gift", 1, "0.25")
    call("market.self_deal", "BTCUSDT", "3", "100", 1)
    exchange.time += MICROSECONDS
    ask = seller.sell("2", at="101", maker_fee="0.001")
    buyer.buy("0.5", at="101", stop="100.5")
    seller.amend(ask, "3", at="101")
    trader.buy("101", taker_fee="0.002")
    buyer.cancel(ask)
    seller.cancel(ask)
    call("order.cancel_stop", 2, "BTCUSDT", buyer.sell("1", stop="90")["id"])
    call("order.cancel_batch", 1, "BTCUSDT", [seller.sell("1", at="120")["id"], 999])
    call("order.cancel_all", 1, 0, "BTCUSDT")
    call("order.cancel_stop_all", 1, 0, "BTCUSDT")
    for method in ("market.halt", "market.resume", "call.start", "call.execute"):
        call(method, "ETHUSDT")
    apply(c.CreateKey(3, "access", NONCE, ("read", "trade"), "fingerprint"))
    order = c.PutOrder(3, 0, "BTCUSDT", 2, LIMIT, 10_000, 5_000, client_id="mine")
    apply(c.Signed("access", c.PutSignedOrder(order)))
    apply(c.SetIndex("BTCUSD", 2))
    apply(c.SetContract("btcusd", "BTCUSD", "USDT"))
    apply(c.SetIndexPrice("BTCUSD", 100 * INDEX_UNIT))
    code = apply(c.Signed("access", c.OpenPosition(3, "btcusd", 0, 10, 100 * COIN))).code
    apply(c.AppendMargin(3, code, 5 * COIN))
    apply(c.SetPositionLimits(3, code, 150 * INDEX_UNIT, 0))
    pending = apply(c.OpenPosition(3, "btcusd", 1, 2, 10 * COIN, 140 * INDEX_UNIT))
    apply(c.CancelPosition(3, pending.code))
    exchange.time += 86_400 * MICROSECONDS
    apply(c.PassTime())
    apply(c.SetIndexPrice("BTCUSD", 102 * INDEX_UNIT))
    apply(c.SettlePosition(3, code))
    apply(c.RevokeKey("access"))
    apply(c.RecordMetric("web", "sent", "host", 1, False))
    apply(c.SendMessage(2, b'{"text":"hello"}'))
    apply(c.Idempotent("once", b"print", 0, c.UpdateBalance(2, 0, "ETH", "deposit", 5, COIN)))
    call("asset.backup")
    return exchange


def every_kind_of_command():
    """The numbered story, and then the kinds that it lacks."""
    exchange = numbered_story()
    exchange.apply(c.CreateKey(3, "second", NONCE, ("trade",), "fingerprint"))
    order = c.PutPublicOrder(3, "BTCUSDT", 2, LIMIT, 10_000, 4_000, client_id="next")
    exchange.apply(c.Signed("second", order))
    exchange.apply(c.Signed("second", c.CancelPublicOrders(3, (999,), ("next",))))
    order_id = exchange.apply(order._replace(client_id="")).id
    exchange.apply(c.AmendPublicOrder(3, "BTCUSDT", order_id, 5_000, 0))
    exchange.apply(c.ReplacePublicOrder(3, order_id, "", 0, True, order._replace(client_id="new")))
    exchange.apply(c.CancelNamedOrder(3, "BTCUSDT", 0, "new"))
    exchange.apply(c.CancelAllPublicOrders(3))
    exchange.call("order.cancel_after", 3, 60)
    exchange.apply(c.FireSwitch(3, exchange.engine.cancel_at[3]))
    exchange.apply(c.ExpireIndex("BTCUSDT", exchange.time))
    exchange.call("market.cancel_all", "ETHUSDT")
    exchange.call("market.retire", "ETHUSDT")
    for method in ("asset.lock", "asset.debit_locked"):
        exchange.call(method, 1, 0, "BTC", "withdraw", "=0xabc", "1")
    exchange.call("asset.house_transfer", 1, 0, "BTC", "fund", 1, "-1")
    exchange.call("user.set_fees", 1, None, "0.001", "0")
    for method in ("user.suspend", "user.resume"):
        exchange.call(method, 1)
    for method in ("contract.halt", "contract.close_all", "contract.resume"):
        exchange.call(method, "btcusd")
    exchange.apply(asked(exchange)._replace(time=0))  # refused, for no one knows its head yet
    return exchange


def busy_exchange(steps=300, seed=1):
    """Each kind of command, and then seeded trading with a new second about every ten commands."""
    exchange, chance = numbered_story(), random.Random(seed)
    exchange.checks_invariants = False
    exchange.time += MICROSECONDS
    users = [exchange.user(BTC="1000", USDT="100000") for _ in range(4)]
    for step in range(steps):
        exchange.time += MICROSECONDS * (chance.random() < 0.1)
        user, side, draw = chance.choice(users), chance.choice((1, 2)), chance.random()
        amount, price = f"{chance.randint(1, 300) / 100}", str(chance.randint(95, 105))
        if draw < 0.6:
            user.order(side, amount, price, taker_fee="0.002", maker_fee="0.001")
        elif draw < 0.7:
            user.order(side, amount, None, stop=price)
        elif draw < 0.8:
            user.cancel({"market": "BTCUSDT", "id": chance.randint(1, step + 1)})
        elif draw < 0.85:
            exchange.apply(c.SetIndexPrice("BTCUSD", int(price) * INDEX_UNIT))
        elif draw < 0.9:
            exchange.apply(c.OpenPosition(user.id, "btcusd", side - 1, 50, COIN))
        else:
            deposit = c.UpdateBalance(user.id, 0, "USDT", "deposit", step, COIN)
            exchange.apply(c.Idempotent(f"key-{step % 20}", b"print", 0, deposit))
    return exchange


def digests_of(commands):
    """The digest after each sequence, from an engine that never saw a journal or a snapshot."""
    engine = Engine()
    digests = [digest(engine)]
    for time, command in commands:
        engine.apply(command, time)
        digests.append(digest(engine))
    return digests


@cache
def busy_commands():
    return busy_exchange().commands


@cache
def busy_digests():
    return [each.hex() for each in digests_of(busy_commands())]


def folder_with(path, commands=None, batch_size=10):
    folder = DataFolder(path)
    write_journal(folder, commands or busy_commands(), batch_size)
    return folder


def write_more(folder, commands):
    """Go on with a journal, one command a batch, as a leader that had started again would."""
    with Journal(folder.journal, writable=True) as journal:
        replica = replica_at(folder, journal)
        for time, command in commands:
            sequence, head = replica.position
            batch = Batch(sequence + 1, time, sequence, replica.engine.checksum(), [command])
            journal.store.append([record := encode_batch(batch, head)])
            replica.apply(record)


def archive_and_trim(folder, through, size=1500):
    """Return the new archives. The snapshot that they needed is gone again."""
    snapshot = snapshot_at(folder, through)
    with Journal(folder.journal, writable=True) as journal:
        archives = archive(folder, journal, size=size)
        assert journal.store.trim(through)
    snapshot.unlink()
    return archives


def batch_ends(folder):
    with Journal(folder.journal) as journal:
        return [record.last for record in journal.records(0) if not record.is_seal]


def snapshot_at(folder, sequence, is_named=False):
    with Journal(folder.journal) as journal:
        replica = replica_at(folder, journal, Moment(sequence))
        return save_snapshot(folder, journal, replica, is_named)


def flipped(data, place=-1):
    changed = bytearray(data)
    changed[place] ^= 1
    return bytes(changed)


def flip_file(path, place=-1):
    path.write_bytes(flipped(path.read_bytes(), place))


def rewrite(folder, records, is_seal=False):
    """Put other bytes under the batches that end at these sequences. None drops one."""
    with lmdb.open(str(folder.journal), map_size=2**30) as store, store.begin(write=True) as change:
        for last, data in records.items():
            key = struct.pack(">Q?", last, is_seal)
            assert change.delete(key) if data is None else change.put(key, data)


def stored(folder, last, is_seal=False):
    with Journal(folder.journal) as journal:
        return journal.store.get(last, is_seal).data


def flip_byte(folder, ends, place):
    rewrite(folder, {ends[place]: flipped(stored(folder, ends[place]))})


def drop_batch(folder, ends, place):
    rewrite(folder, {ends[place]: None})


def swap_batches(folder, ends, place):
    one, other = ends[place : place + 2]
    rewrite(folder, {one: stored(folder, other), other: stored(folder, one)})


def lose_tail(folder, ends, place):
    snapshot_at(folder, ends[-1])
    rewrite(folder, dict.fromkeys(ends[place:]))
    rewrite(folder, {ends[-1]: None}, is_seal=True)


# After each, the first bad sequence is `ends[place - 1] + 1`.
DAMAGES = [flip_byte, drop_batch, swap_batches, lose_tail]
