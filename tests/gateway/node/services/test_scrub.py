"""Old damage is found by a running exchange, which goes on trading."""

import os

import httpx

from tapebook.replay.folder import DataFolder
from tests.support.histories import (
    archive_and_trim,
    batch_ends,
    flip_file,
    folder_with,
    snapshot_at,
    stored,
)
from tests.support.server import CONFIG, wait_until

OFTEN = CONFIG + "[scrub]\nevery_seconds = 1\n"


def damage(server):
    conditions = server.call("server.status")["conditions"]
    return "".join(each["detail"] for each in conditions if each["name"] == "damage_found")


def with_a_past(server):
    folder = folder_with(server.data)
    ends = batch_ends(folder)
    archives = archive_and_trim(folder, ends[10])
    snapshot_at(folder, ends[-1])
    server.start()
    wait_until(lambda: server.reply("market.deals", "BTCUSDT", 1, 0)["result"])
    return archives, ends


def test_a_damaged_archive_is_a_warning_until_it_is_put_back(make_server):
    server = make_server(OFTEN)
    (archive, *_), _ = with_a_past(server)
    sound = archive.path.read_bytes()
    flip_file(archive.path, 200)

    assert str(archive.path) in wait_until(lambda: damage(server), 200)

    ready = httpx.get(f"http://{server.web}/readyz", trust_env=False, timeout=60)
    assert ready.status_code == 200 and "stored data is damaged" in ready.text
    assert str(server.data) not in ready.text
    archive.path.write_bytes(sound)
    wait_until(lambda: not damage(server), 200)


def test_a_zeroed_page_of_the_journal_is_a_warning_and_trading_goes_on(make_server):
    server = make_server(OFTEN)
    _, ends = with_a_past(server)
    assert server.stop() == 0
    file, size = server.data / "journal/data.mdb", os.sysconf("SC_PAGESIZE")
    content, batch = file.read_bytes(), stored(DataFolder(server.data), ends[len(ends) * 2 // 3])
    server.start()
    with file.open("r+b") as opened:
        for start in range(0, len(content), size):
            if batch[:32] in content[start : start + size]:
                os.pwrite(opened.fileno(), bytes(size), start)

    assert str(file) in wait_until(lambda: damage(server), 200)

    server.deposit(1, 777, USDT="1")
    assert server.stop() == 0
