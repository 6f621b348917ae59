"""`tapebook bench import`."""

import json
import os
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from tapebook.gateway.config.extras import require
from tapebook.tools.bench.mariadb import TABLES, MariaDB
from tapebook.tools.bench.process import TAPEBOOK, scratch_folder
from tapebook.tools.bench.report import count_option, report, steps
from tapebook.tools.bench.venue import CONFIG, MARKET
from tapebook.tools.options import json_option

# Each of 50 sellers has one buyer. A deal of theirs makes two fills, two orders and four changes.
_PAIRS = 50
_ROWS_A_DEAL = 8
_START = 1_600_000_000
_PRICE = 100


@click.command("import")
@count_option("--small", "small", 100_000, "Rows of history in the first import.", low=400)
@count_option("--large", "large", 1_000_000, "And in the second.", low=400)
@json_option
def command(small: int, large: int, as_json: bool) -> None:
    """`import viabtc` of two sizes of history: its time, and its peak of memory.

    It starts a MariaDB of its own, and needs the extra `mysql` and the package mariadb-server.
    `own_memory_mib` leaves out the mapped pages of files, which the system takes back at will.
    """
    require("pymysql", "mysql", "bench import", "PyMySQL")
    runs: dict[str, dict[str, float]] = {}
    with scratch_folder() as folder, MariaDB(folder.path) as server:
        folder.config.write_text(CONFIG)
        for name, rows in steps((("small", small), ("large", large)), "imports"):
            with server.connect() as connection, connection.cursor() as cursor:
                _fill(cursor, name, rows // (_ROWS_A_DEAL * _PAIRS))
            runs[name] = _measure(folder.config, server.url(name), folder.path / name)
    ratios = {name: runs["large"][name] / runs["small"][name] for name in runs["small"]}
    report({**runs, "large_times_small": ratios}, as_json)


def _fill(cursor: Any, name: str, rounds: int) -> None:
    """In each round every pair trades one coin. One database serves as log and as history."""
    deals, end = rounds * _PAIRS, _START + rounds * _PAIRS + 1
    cursor.execute(f"CREATE DATABASE {name}")
    cursor.execute(f"USE {name}")
    for table in ("slice_history", f"slice_balance_{end}", f"slice_order_{end}"):
        cursor.execute(f"CREATE TABLE {table} ({TABLES[table.removesuffix(f'_{end}')]})")
    cursor.execute(f"INSERT INTO slice_history VALUES (1, {end}, 0, {2 * deals}, {deals})")
    for user in range(2 * _PAIRS):
        side = user // _PAIRS + 1
        paid, got = (("BTC", 1), ("USDT", _PRICE))[:: 1 if side == 1 else -1]
        deal = f"((seq - 1) * {_PAIRS} + {user % _PAIRS + 1})"
        at, order, other = (
            f"{_START} + {deal}",
            f"2 * {deal} + {side} - 2",
            f"2 * {deal} + 1 - {side}",
        )
        detail = f"""CONCAT('{{"a": "1", "i": ', {order}, ', "m": "{MARKET}", "p": "{_PRICE}"}}')"""
        legs = [
            f"NULL, {at}, {user}, '{asset}', 'trade', {change}, {first} + seq * {change}, {detail}"
            for asset, change, first in ((paid[0], -paid[1], paid[1] * rounds), (*got, 0))
        ]
        fill = f"{user}, '{MARKET}', {deal}, {order}, {other}, {side}, {side}, {_PRICE}, 1, 0, 0"
        terms = f"{user}, '{MARKET}', {side}, 1, {_PRICE}, 1, 0, 0, 1, {_PRICE}"
        for family, selects in (
            ("balance_history", legs),
            ("user_deal_history", [f"NULL, {at}, {fill}"]),
            ("order_history", [f"{order}, {terms}, {at}, 0, {at}, 'api'"]),
        ):
            cursor.execute(f"CREATE TABLE {family}_{user} ({TABLES[family]})")
            for select in selects:
                cursor.execute(
                    f"INSERT INTO {family}_{user} SELECT {select} "
                    f"FROM (SELECT CAST(seq AS SIGNED) AS seq FROM seq_1_to_{rounds}) AS numbers"
                )
        funds = paid[1] * rounds
        deposit = (_START, user, paid[0], "deposit", funds, funds, '{"id": 1}')
        cursor.execute(f"INSERT INTO balance_history_{user} VALUES (NULL{', %s' * 7})", deposit)
        held = (user, got[0], got[1] * rounds)
        cursor.execute(f"INSERT INTO slice_balance_{end} VALUES (NULL, %s, %s, 1, %s)", held)


def _measure(config: Path, url: str, data: Path) -> dict[str, float]:
    options = [f"--config={config}", f"--log={url}", f"--history={url}", f"--data={data}", "--json"]
    command = [*TAPEBOOK, "import", "viabtc", *options]
    environment = {name: value for name, value in os.environ.items() if "MYSQL" not in name}
    peaks, started = {"RssAnon": 0, "VmHWM": 0}, time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        while process.poll() is None:
            with suppress(OSError):  # only Linux tells
                for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
                    name, _, value = line.partition(":")
                    if name in peaks:
                        peaks[name] = max(peaks[name], int(value.split()[0]))
            time.sleep(0.05)
        seconds, output = time.perf_counter() - started, process.communicate()[0]
    if process.returncode:
        raise click.ClickException("the import failed")
    rows = sum(each["source_rows"] for each in json.loads(output)["history"])
    figures = {"rows": rows, "seconds": seconds, "rows_per_second": rows / seconds}
    if peaks["RssAnon"]:
        figures |= {
            "own_memory_mib": peaks["RssAnon"] / 1024,
            "resident_mib": peaks["VmHWM"] / 1024,
        }
    return figures
