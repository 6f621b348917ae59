"""The tables, in SQLite and in a real PostgreSQL, held against the history API."""

import json
import os
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from operator import itemgetter

import pytest
import sqlalchemy
from sqlalchemy.exc import OperationalError

from tapebook.engine.commands import PassTime
from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import START
from tapebook.replay.past import unwatched
from tapebook.tools.commands.feed import target_of
from tapebook.tools.feed import databases, following
from tapebook.tools.feed.tables import HISTORY
from tapebook.tools.feed.to_sql import Database
from tapebook.tools.feed.waiting import Stop
from tests.docs.references import DOCS
from tests.docs.test_examples import examples
from tests.support.command_line import printed
from tests.support.feeds import fed, refused, trading_calls, varied_commands
from tests.support.histories import busy_commands, folder_with, write_more
from tests.support.postgresql import PASSWORD, PostgreSQL

AMOUNTS = re.compile(r"price|amount|left|deal|change|balance|deal_(stock|money)|.*fee|fee_discount")
EVERYONE = [*range(1, 10), 77, 2**63 - 1]


@pytest.fixture(scope="module")
def postgresql():
    with PostgreSQL() as server:
        yield server


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("TAPEBOOK_FEED_PASSWORD", PASSWORD)


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/reports.db"


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, sqlite_url):
    is_file = request.param == "sqlite"
    return sqlite_url if is_file else request.getfixturevalue(request.param).new_database()


def sql(url, statement):
    """With the driver's own types, and none of the feed's."""
    engine = sqlalchemy.create_engine(databases.parse_url(url), poolclass=sqlalchemy.NullPool)
    with engine.begin() as connection:
        result = connection.exec_driver_sql(statement)
        return [dict(row) for row in result.mappings()] if result.returns_rows else []


def reached(url):
    try:
        return sum(row["sequence"] for row in sql(url, "SELECT sequence FROM tapebook_position"))
    except sqlalchemy.exc.DBAPIError:
        return 0


def comparable(name, value):
    if value is None:
        return None
    if AMOUNTS.fullmatch(name):
        assert isinstance(value, str | Decimal)
        return Decimal(value)
    if name.endswith("time") and not isinstance(value, float):
        moment = datetime.fromisoformat(str(value))
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if name == "detail":
        return json.loads(value) if isinstance(value, str) else value
    return value.replace("\u2400", "\0") if isinstance(value, str) else value


def records(rows, without=()):
    return [
        {
            "user" if name == "user_id" else name: comparable(name, value)
            for name, value in row.items()
            if name not in ("sequence", "place", *without)
        }
        for row in rows
    ]


def table(url, name):
    return sql(url, f"SELECT * FROM {name} ORDER BY sequence, place")


def fills_of(deal):
    for side, own, other in ((1, "ask", "bid"), (2, "bid", "ask")) if deal["deal"] else ():
        yield {
            **{name: deal[name] for name in ("id", "time", "market", "price", "amount", "deal")},
            **{name: deal[f"{own}_{name}"] for name in ("account", "order_id", "fee", "fee_asset")},
            "side": side,
            "role": 2 if side == deal["side"] else 1,
            "user": deal[f"{own}_user_id"],
            "deal_user": deal[f"{other}_user_id"],
            "deal_order_id": deal[f"{other}_order_id"],
        }


def assert_tables_equal_history(url, server):
    def history(method, user, *filters):
        found = []
        while page := server.call(method, user, *filters, 0, 0, len(found), 1000)["records"]:
            found += page
        return found

    def everyones(method):
        return records(each for user in EVERYONE for each in history(method, user, -1, None, 0))

    def ordered(rows):
        return sorted(rows, key=lambda row: (row["id"], row["side"]))

    deals = records(table(url, "deals"))
    fills = [fill for deal in deals for fill in fills_of(deal)]
    assert fills and ordered(fills) == ordered(everyones("market.user_deals"))
    assert [(each["id"], each["time"], each["price"], each["amount"]) for each in deals[::-1]] == [
        (each["id"], each["time"], each["price"], each["amount"])
        for each in records(server.call("market.deals", "BTCUSDT", 10_000, 0))
    ]
    assert ordered(records(table(url, "orders"))) == ordered(everyones("order.finished"))
    changes = records(table(url, "balance_changes"), without=("business_id", "deal_id"))
    past = [
        each
        for user in EVERYONE
        for account in (0, 1)
        for each in records(history("asset.history", user, account, "", "")[::-1], without=["id"])
    ]
    balance = itemgetter("user", "account", "asset")
    assert sorted(changes, key=balance) == sorted(past, key=balance)


@pytest.fixture
def venue(make_server):
    """A real server that goes on from the varied journal."""
    server = make_server(None)
    folder_with(server.data, varied_commands())
    server.start().deposit(1, 99, BTC="1000")
    server.deposit(2, 99, USDT="100000")
    return server


def run_in_process(folder, target, after=START):
    with Journal(folder.journal) as journal, closing(target):
        start = following.starting_point(journal, target, None, after)
        following.Feed(folder, journal, target, None, start).run(False, Stop(), unwatched)


def test_the_tables_of_an_imported_exchange_equal_its_history(moved, url, make_server):
    server = make_server(None)
    shutil.copytree(moved.path, server.data)

    run_in_process(moved, Database(url, Stop()))

    assert_tables_equal_history(url, server.start())


def test_with_kills_along_the_way_the_tables_equal_the_history(venue, url, start_feed):
    for _ in range(3):
        before = reached(url)
        for _ in range(2):
            venue.batch(trading_calls(400))
        running = start_feed(venue.data, "--to", url, "--follow")
        running.until(lambda: reached(url) > before)  # noqa: B023
        running.kill()

    assert fed(DataFolder(venue.data), "--to", url) == []

    assert_tables_equal_history(url, venue)


def test_a_server_that_crashes_is_waited_out(venue, postgresql, start_feed):
    url = postgresql.new_database()
    postgresql.crash()
    running = start_feed(venue.data, "--to", url, "--follow")
    running.logs("waiting for postgresql://127.0.0.1")
    postgresql.start()
    running.until(lambda: reached(url))
    venue.batch(trading_calls(400))

    postgresql.crash()
    venue.batch(trading_calls(100))
    running.until(lambda: running.log().count("waiting for") == 2)
    postgresql.start()

    running.until(lambda: reached(url) == venue.call("server.status")["sequence"])
    assert running.stop() == 0 and running.log().count("is back") == 2
    assert_tables_equal_history(url, venue)


def test_a_locked_file_is_waited_out(varied, sqlite_url, start_feed, tmp_path):
    with closing(sqlite3.connect(tmp_path / "reports.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        running = start_feed(varied.path, "--to", sqlite_url)
        running.logs("database is locked")

    assert running.wait() == 0 and reached(sqlite_url) == len(varied_commands())


def test_no_row_is_doubled_by_a_lost_answer_or_lost_by_a_failed_commit(
    varied, url, monkeypatch, tmp_path
):
    run_in_process(varied, Database(undisturbed := f"sqlite:///{tmp_path}/other.db", Stop()))
    commit, fates = (
        sqlalchemy.Connection.commit,
        ["kept", "fails", "unanswered", "kept", "unanswered"],
    )

    def unreliable_commit(connection):
        fate = fates.pop(0) if fates else "kept"
        if fate != "fails":
            commit(connection)
        if fate != "kept":
            raise OperationalError("COMMIT", None, OSError("cut off"))

    monkeypatch.setattr(following, "DELIVERY_SIZE", 50)
    monkeypatch.setattr(databases, "will_pass", lambda error, _: "cut off" in str(error))
    monkeypatch.setattr(Stop, "pause", lambda *_: None)
    monkeypatch.setattr(sqlalchemy.Connection, "commit", unreliable_commit)

    run_in_process(varied, Database(url, Stop()))

    assert not fates
    for each in HISTORY:
        assert records(table(url, each.name)) == records(table(undisturbed, each.name))


@pytest.mark.parametrize("is_new", [True, False])
def test_of_two_feeds_the_one_that_is_overtaken_stops(tmp_path, url, is_new, monkeypatch):
    folder = folder_with(tmp_path / "data", busy_commands()[:100])
    if not is_new:
        run_in_process(folder, Database(url, Stop()))
    write_more(folder, busy_commands()[100:150])
    slower = Database(url, Stop())
    seen = slower.open()
    run_in_process(folder, Database(url, Stop()))
    rows = table(url, "balance_changes")
    monkeypatch.setattr(slower, "open", lambda: seen)
    monkeypatch.setattr(following, "DELIVERY_SIZE", 50)

    with pytest.raises(DataError, match="another feed writes there"):
        run_in_process(folder, slower)

    assert table(url, "balance_changes") == rows and reached(url) == 150


def test_the_pages_steps_bring_the_tables_back_after_a_restore(tmp_path, url):
    folder, restored = folder_with(tmp_path / "data"), DataFolder(tmp_path / "restored")
    run_in_process(folder, Database(url, Stop()))
    whole = table(url, "balance_changes")
    printed("replay", "restore", "--from", folder.path, "--data", restored.path, "--until", 200)
    write_more(restored, [(busy_commands()[200][0], PassTime()), *busy_commands()[200:]])

    with pytest.raises(DataError, match="a history that a restore gave up"):
        run_in_process(restored, Database(url, Stop()))
    sql(url, "DELETE FROM tapebook_position")
    with pytest.raises(DataError, match="has no position, and its table deals reaches"):
        run_in_process(restored, Database(url, Stop()))
    for each in HISTORY:
        sql(url, f"DELETE FROM {each.name} WHERE sequence > 200")
    fed(restored, "--to", url, "--from", 201)

    assert [each["balance"] for each in table(url, "balance_changes")] == [
        each["balance"] for each in whole
    ]


def test_tables_that_are_not_its_own_or_are_lost_are_refused(varied, url):
    sql(url, "CREATE TABLE orders (dish TEXT)")
    with pytest.raises(DataError, match="has a table orders that no feed made"):
        run_in_process(varied, Database(url, Stop()))
    sql(url, "DROP TABLE orders")
    run_in_process(varied, Database(url, Stop()))

    sql(url, "DROP TABLE deals")

    with pytest.raises(DataError, match="has lost the table deals"):
        run_in_process(varied, Database(url, Stop()))


def test_what_waiting_cannot_mend_gets_one_message(varied, postgresql, tmp_path):
    url = postgresql.new_database("ENCODING LATIN1 TEMPLATE template0")
    (tmp_path / "notes").write_text("These are no tables. " * 10)

    message = refused(varied, "--to", url.replace("feed@", "feed:wrong-secret@"))

    assert "password authentication failed" in message and "secret" not in message
    for other, cause in (
        (url, "is in LATIN1"),
        (f"{url}x", "does not exist"),
        (f"{url}?colour=red", "invalid connection option"),
        (f"sqlite:///{tmp_path}/no/file", "unable to open"),
        (f"sqlite:///{tmp_path}/notes", "not a database"),
    ):
        with pytest.raises(DataError, match=cause):
            run_in_process(varied, Database(other, Stop()))


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("reports.db", "must be kafka://HOST:PORT or a SQLAlchemy URL"),
        ("postgresql://me:secret@127.0.0.1:port/x", "must be kafka"),
        ("postgresql://me:my@secret@127.0.0.1/x", "as %40"),
        ("postgresql://127.0.0.1:70000/x", "from 1 to 65535"),
        ("redis://me:secret@127.0.0.1", "redis is neither"),
        ("mysql+mysqldb://127.0.0.1/x", "driver of mysql.mysqldb is missing"),
        ("mysql://127.0.0.1", "names no database"),
        ("postgresql+asyncpg://127.0.0.1/x", "is for asyncio"),
        ("sqlite://", "names no file"),
    ],
)
def test_a_wrong_url_is_never_quoted(url, message):
    with pytest.raises(ConfigError, match=message) as raised:
        Database(url, Stop())

    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    ("module", "url", "extra"),
    [
        ("confluent_kafka", "kafka://127.0.0.1", "kafka"),
        ("sqlalchemy", "sqlite:///x", "sql"),
        ("psycopg", "postgresql://127.0.0.1/x", "sql"),
        ("pymysql", "mysql://127.0.0.1/x", "mysql"),
    ],
)
def test_a_missing_driver_gets_its_install_command(monkeypatch, module, url, extra):
    monkeypatch.setitem(sys.modules, module, None)

    with pytest.raises(ConfigError, match=re.escape(f'pip install ".[{extra}]"')):
        target_of(url, None, None, Stop())


def test_a_database_takes_no_position_file(varied, sqlite_url, tmp_path):
    message = refused(varied, "--to", sqlite_url, "--position", tmp_path / "file", status=2)

    assert "keeps its own position" in message and os.listdir(tmp_path) == []


def test_the_page_lists_the_columns_and_its_report_runs_in_a_schema(varied, postgresql):
    url = postgresql.new_database()
    sql(url, "CREATE SCHEMA books")
    url += "?options=-csearch_path=books"
    run_in_process(varied, Database(url, Stop()))
    page = (DOCS / "feed.md").read_text().partition("## SQL")[2]

    for each in HISTORY:
        listed = re.search(rf"\| `{each.name}` \| .+ \| (.+) \| .+ \|", page)[1]
        columns = table(url, f"books.{each.name}")[0].keys() - {"sequence", "place"}
        assert set(re.findall(r"`(\w+)`", listed)) == columns
    [report] = sql(url, examples("feed.md", "sql")[0])
    deals = [each for each in fed(varied) if each["event"] == "deal"]
    assert report["turnover"] == sum(Decimal(each["deal"]) for each in deals)
    assert {each["deal_id"] for each in table(url, "balance_changes")} == {
        None, *(each["id"] for each in deals),
    }  # fmt: skip
