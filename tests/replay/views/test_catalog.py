import random
from contextlib import closing

import pytest

from tapebook.gateway.api.faces import FACES
from tapebook.gateway.api.methods import Source
from tapebook.journal.errors import DamageError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import catch_up, check_tail, empty_replica
from tapebook.replay.views.catalog import FORMAT, Views
from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.rebuild import rebuild_views
from tapebook.replay.views.store import Store, decode_row, encode_row
from tests.support.exchange import Exchange
from tests.support.journals import records_of, write_journal
from tests.support.views import RICH, ask, flip_a_bit

QUERIES = [
    ("asset.history", 1, 0, "", "", 0, 0, 0, 100),
    ("asset.history", 1, 0, "BTC", "deposit", 0, 0, 0, 100),
    ("order.finished", 1, -1, None, 0, 0, 0, 0, 100),
    ("order.deals", 1, -1, 1, 0, 100),
    ("market.user_deals", 1, -1, "BTCUSDT", 1, 1, 2**40, 0, 100),
    ("market.deals", "BTCUSDT", 100, 0),
    ("market.kline", "BTCUSDT", 0, 0, 60),
    ("market.status", "BTCUSDT", 86400),
    ("trade.net_rank", ["BTCUSDT"], 1, 2**40),
    ("monitor.query_minute", "tapebook", "commands", "", 30),
]


def commands(trades):
    chance, exchange = random.Random(1), Exchange()
    exchange.checks_invariants = False
    seller, buyer = exchange.user(**RICH), exchange.user(**RICH)
    seller.sell("100000", at="100")
    for _ in range(trades):
        exchange.time += 600 * 10**6 // trades
        buyer.buy(str(chance.randint(2, 9)), at="100")
        seller.sell("1", at="99")
    return exchange.commands


@pytest.fixture
def folder(tmp_path):
    folder = DataFolder(tmp_path / "data")
    write_journal(folder, commands(200))
    return folder


@pytest.fixture
def journal(folder):
    with Journal(folder.journal) as journal:
        rebuild_views(folder, journal)
        yield journal


def answers(folder, journal):
    replica = empty_replica(journal)
    catch_up(replica, journal)
    with Views(folder.views, journal) as views:
        assert views.position == replica.position
        return [ask(Source(replica.engine, replica.engine.time, views), *each) for each in QUERIES]


def test_views_that_are_dropped_at_any_point_go_on_with_no_gap_and_no_double(
    folder, journal, tmp_path
):
    chance, other = random.Random(2), DataFolder(tmp_path / "other")
    drops = 0
    while True:
        with Views(other.views, journal) as views:
            if views.position.sequence == journal.last_sequence():
                break
            replica = empty_replica(journal)
            catch_up(replica, journal, through=views.position.sequence)
            listener = views.listener(replica.engine)
            for record in journal.records(views.position.sequence):
                replica.apply(record, listener)
                views.advance(replica.position)
                views.deals.of_market("BTCUSDT", 1)  # moves rows into the open transaction
                if chance.random() < 0.1:
                    drops += 1
                    break
                if chance.random() < 0.2 or record.is_seal:
                    views.commit()

    assert drops > 5
    assert answers(other, journal) == answers(folder, journal)


def test_a_query_reads_no_more_rows_when_the_history_is_ten_times_as_long(tmp_path):
    reads = []
    for trades in (200, 2000):
        folder = DataFolder(tmp_path / str(trades))
        write_journal(folder, commands(trades))
        with Journal(folder.journal) as journal:
            rebuild_views(folder, journal)
            replica = empty_replica(journal)
            catch_up(replica, journal)
            with Views(folder.views, journal) as views:
                source = Source(replica.engine, replica.engine.time, views)
                reads.append([reads_of(source, *query) for query in QUERIES])

    # Only the searches for a time's place, which halve their range, take a few steps more.
    assert all(0 < long <= short + 10 for short, long in zip(*reads, strict=True)), reads


def reads_of(source, name, *params):
    method = FACES["main"].methods[name]
    store = source.views.store
    store.reads_left = 10**6
    method.handler(source, *method.parse(list(params), source.state))
    return 10**6 - store.reads_left


def test_views_of_another_version_are_unusable(folder, journal):
    with closing(Store(folder.views)) as store:
        meta = store.table("meta")
        identity = decode_row(meta.get(b"identity"))
        identity[0][0] = FORMAT + 1
        meta.put(b"identity", encode_row(identity))
        store.commit()

    with pytest.raises(UnusableViewsError, match="another version"):
        Views(folder.views, journal)


def test_views_of_another_journal_are_unusable(folder, journal, tmp_path):
    other = DataFolder(tmp_path / "other")
    write_journal(other, commands(200))

    with (
        Journal(other.journal) as stranger,
        pytest.raises(UnusableViewsError, match="another journal"),
    ):
        Views(folder.views, stranger)


def test_a_flipped_bit_is_noticed_and_never_shown(folder, journal):
    file = folder.views / "data.mdb"
    file.write_bytes(flip_a_bit(file.read_bytes()))

    with pytest.raises(UnusableViewsError, match="checksum"):
        answers(folder, journal)


def test_a_file_that_is_cut_short_is_not_read(folder, journal):
    file = folder.views / "data.mdb"
    file.write_bytes(file.read_bytes()[:-4096])

    with pytest.raises(UnusableViewsError, match="cut short"):
        Views(folder.views, journal)


def test_views_ahead_of_their_journal_stop_a_start_and_a_rebuild(folder, journal, tmp_path):
    with Journal(tmp_path / "short", writable=True, new_id=journal.id) as short:
        short.store.append(records_of(commands(200)[:50], short.origin))

        for attempt in (check_tail, rebuild_views):
            with pytest.raises(DamageError, match=r"sequence 51: its tail is lost, for .*views"):
                attempt(folder, short)

        (folder.views / "position").write_bytes(bytes(range(60)))
        check_tail(folder, short)  # a damaged copy of the position proves nothing
