"""An exchange that the real ViaBTC server left, and what that server went on to answer."""

import gzip
import json
import shutil
import subprocess
import sys

import pytest

from tests.support.command_line import printed, reported

EARLIER = "trade_log-before-last-slice.sql.gz"


@pytest.fixture(scope="module")
def sample(shared):
    return shared / "data/viabtc"


@pytest.fixture(scope="module")
def history(mariadb, sample):
    return mariadb.load(sample / "trade_history.sql.gz")


@pytest.fixture
def move(mariadb, sample, history, make_server):
    def run(log):
        server = make_server(None)
        urls = "--log", mariadb.url(log), "--history", mariadb.url(history)
        config = "--config", sample / "config.json"
        return server, reported("import", "viabtc", *config, *urls, "--data", server.data)

    return run


def check(shared, recording, server):
    command = [sys.executable, shared / "tools/check_recording.py", recording]
    done = subprocess.run([*command, server.url + "classic"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "648 of 648 replies agree" in done.stdout


@pytest.mark.parametrize("dump", ["trade_log.sql.gz", EARLIER])
def test_it_answers_as_the_original_did_also_after_a_rebuild(
    shared, mariadb, sample, move, make_server, dump
):
    server, report = move(mariadb.load(sample / dump))
    assert (report["gaps"], report["notes"]) == ([], [])
    assert [each["from_log"] for each in report["history"]] == [0, 0, 0]
    rebuilt = make_server(None)
    shutil.copytree(server.data / "journal", rebuilt.data / "journal")
    printed("replay", "rebuild", "--data", rebuilt.data)

    for each in (server, rebuilt):
        check(shared, sample / "expected.jsonl.gz", each.start())

    assert server.stop() == 0
    audit = reported("replay", "verify", "--views", "--data", server.data)
    openings = [[row["opening"] for row in each["reconciliation"]] for each in (audit, report)]
    assert audit["ok"] and openings[0] == openings[1]


def test_a_log_cut_down_to_its_tail_loses_only_sources(shared, mariadb, sample, move, tmp_path):
    log = mariadb.load(sample / EARLIER)
    [(last_operation, last_order)] = mariadb.run(
        log, "SELECT end_oper_id, end_order_id FROM slice_history"
    )
    for (table,) in mariadb.run(log, "SHOW TABLES LIKE 'operlog_2%'"):
        mariadb.run(log, f"DELETE FROM {table} WHERE id <= {last_operation}")

    def unnamed(record):
        if "left" in record and record["id"] <= last_order:
            record["source"] = ""
        return record

    with gzip.open(sample / "expected.jsonl.gz", "rt") as lines:
        text = "".join(json.dumps(json.loads(line, object_hook=unnamed)) + "\n" for line in lines)
    (tmp_path / "expected.gz").write_bytes(gzip.compress(text.encode()))

    server, report = move(log)

    [note] = report["notes"]
    assert "no `source`" in note
    check(shared, tmp_path / "expected.gz", server.start())
