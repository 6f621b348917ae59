"""Other implementations' traffic, played through HTTP by checkers that are not ours."""

import subprocess
import sys

import pytest


def check(shared, tool, *arguments):
    command = [sys.executable, shared / "tools" / tool, *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ["classic-1", "classic-2", "classic-edges"])
def test_the_original_servers_replies_are_reproduced(shared, make_server, name):
    recordings = shared / "data/recordings"
    server = make_server(recordings / "exchange.toml").start()

    recording = recordings / f"{name}.jsonl.gz"
    output = check(shared, "check_recording.py", recording, server.url + "classic")

    assert "replies agree" in output


@pytest.mark.parametrize("name", ["rules-1", "rules-2"])
def test_a_separate_model_of_the_rules_agrees(shared, make_server, name):
    recordings = shared / "data/recordings"
    server = make_server(recordings / "rules.toml").start()

    output = check(shared, "check_recording.py", recordings / f"{name}.jsonl.gz", server.url)

    assert "replies agree" in output


def test_an_hour_of_nasdaq_fills_as_the_venue_did_and_survives_a_kill(shared, make_server):
    flows = shared / "data/flows"
    server = make_server(flows / "exchange.toml").start()

    output = check(shared, "play_flow.py", flows / "nasdaq-aapl.csv.gz", server.url)

    assert "7159 of 7166 filled orders agree with the venue, 4 extra" in output
    queries = [("asset.fees",), *(("asset.query", user, 0) for user in range(1, 101))]
    before = server.batch(queries)
    assert before[0]["result"]["USD"] != "0"
    assert server.restart().batch(queries) == before
