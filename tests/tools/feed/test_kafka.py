import gzip
import json
import re
from contextlib import closing
from decimal import Decimal

import pytest
from confluent_kafka import KafkaError

from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.errors import DataError
from tapebook.replay.folder import DataFolder
from tapebook.tools.feed.kafka_settings import brokers_of, producer_settings
from tapebook.tools.feed.to_kafka import Kafka
from tapebook.tools.feed.topics import Message
from tapebook.tools.feed.waiting import Stop
from tests.docs.test_examples import examples
from tests.support.feeds import fed, feed, refused, saved_sequence, trading_calls
from tests.support.kafka import TOPICS, MockKafka
from tests.support.server import wait_until


@pytest.fixture
def kafka():
    with MockKafka() as cluster:
        yield cluster


@pytest.fixture
def position(tmp_path):
    return tmp_path / "position"


def by_value(value):
    """Decimals as numbers, and every time the same."""
    if isinstance(value, dict):
        return {name: by_value(each) for name, each in value.items()}
    if isinstance(value, list):
        return [by_value(each) for each in value]
    if isinstance(value, str) and re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", value):
        return ("decimal", Decimal(value))
    return "a time" if isinstance(value, float) else value


def places_in(lines):
    """By topic, the events that it should have, from the JSON feed."""
    places = {topic: [] for topic in TOPICS}
    for line in lines:
        place = (line["sequence"], line["place"])
        if line["event"] == "deal":
            places["deals"].append(place)
        elif line["event"] in ("order_rested", "order_updated", "order_finished"):
            places["orders"] += [place] * (line["account"] == 0)
        elif "business_id" in line:
            places["balances"] += [place] * (line["account"] == 0)
    return places


def first_seen(consumed):
    return {topic: list(dict.fromkeys(each[:2] for each in consumed[topic])) for topic in TOPICS}


def test_the_originals_calls_give_the_originals_messages(shared, make_server, kafka, position):
    def sample(name):
        with gzip.open(shared / "data/viabtc" / name) as file:
            return [json.loads(line) for line in file]

    server = make_server(shared / "data/viabtc/config.json").start()
    for call in sample("requests.jsonl.gz"):
        server.post(call["request"], path="/classic")

    fed(DataFolder(server.data), "--to", kafka.url, "--position", position)

    consumed, original = kafka.consumed(), sample("kafka.jsonl.gz")
    assert sum(map(len, consumed.values())) == len(original) > 0
    for topic in TOPICS:
        expected = [by_value(each["value"]) for each in original if each["topic"] == topic]
        assert [by_value(each.value) for each in consumed[topic]] == expected


def test_what_an_import_carried_is_not_sent_again(moved, kafka, position):
    fed(moved, "--to", kafka.url, "--position", position)

    consumed = kafka.consumed()
    assert [each.value[11] for each in consumed["deals"]] == [42] and not consumed["balances"]
    assert [each.value["order"]["id"] for each in consumed["orders"]] == [7, 13]


def test_retries_and_a_small_queue_keep_the_order(varied, kafka, tmp_path):
    (settings := tmp_path / "settings").write_text("queue.buffering.max.messages=7\n")
    kafka.fail_next_writes(KafkaError.NOT_ENOUGH_REPLICAS, KafkaError.NOT_LEADER_FOR_PARTITION)

    done = feed(varied, "--to", kafka.url, "--kafka-config", settings)

    assert done.returncode == 0 and "with no --position" in done.stderr
    consumed = kafka.consumed()
    assert {topic: [each[:2] for each in consumed[topic]] for topic in TOPICS} == places_in(
        fed(varied)
    )
    # This buyer paid 0.2 USDT, which a consumer would take for 0.2 BTC.
    assert consumed["deals"][-2].value[4:11] == [2**63 - 1, 4, "100", "2", "0.2", "0", 2]


def test_kills_and_a_broker_that_is_down_leave_no_gap(funded, kafka, start_feed, position):
    def follow():
        return start_feed(funded.data, "--to", kafka.url, "--position", position, "--follow")

    running = follow()
    funded.batch(trading_calls(500))
    running.until(position.exists)
    funded.batch(trading_calls(500))
    running.kill()
    kafka.go_down()
    funded.batch(trading_calls(100))
    saved, running = saved_sequence(position), follow()
    running.logs(f"waiting for {kafka.url}")
    assert running.stop() == 0 and saved_sequence(position) == saved

    running = follow()
    running.logs("Connection refused")
    kafka.come_back()
    running.logs("is back")
    kafka.go_down()
    funded.batch(trading_calls(100))
    running.until(lambda: running.log().count("waiting for") == 2)
    kafka.come_back()
    running.until(lambda: saved_sequence(position) == funded.call("server.status")["sequence"])

    assert running.stop() == 0
    assert first_seen(kafka.consumed()) == places_in(fed(DataFolder(funded.data)))


def test_a_refused_message_stops_it_where_it_was(varied, kafka, position):
    kafka.fail_next_writes(KafkaError.TOPIC_AUTHORIZATION_FAILED)

    assert "authorization failed" in refused(varied, "--to", kafka.url, "--position", position)
    assert not position.exists()


def test_the_pages_settings_reach_librdkafka_and_a_failed_sign_in_is_not_waited_out(
    varied, kafka, position, tmp_path
):
    text = examples("feed.md", "properties")[0].replace("SASL_SSL", "SASL_PLAINTEXT")
    (settings := tmp_path / "settings").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    arguments = ("--to", kafka.url, "--position", position, "--kafka-config", settings)

    message = refused(varied, *arguments)
    settings.write_text("sasl.pasword=secret")
    misspelt = refused(varied, *arguments, status=2)

    assert "SASL" in message and "sasl.pasword" in misspelt
    assert "secret" not in message + misspelt


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# mine\nmy secret", "line 2: write NAME=VALUE"),
        ("acks = 0", "line 1: the feed sets acks itself"),
        ("topic.message.timeout.ms=5", "sets topic.message.timeout.ms itself"),
        ("sasl.password=secret\nsasl.password=other", "line 2: sasl.password has another value"),
    ],
)
def test_a_wrong_setting_is_named_by_its_line(tmp_path, text, message):
    (settings := tmp_path / "settings").write_text(text)

    with pytest.raises(ConfigError, match=message) as raised:
        producer_settings("127.0.0.1:1", settings)

    assert "secret" not in str(raised.value)


def test_quotes_are_kept_and_pointed_out(tmp_path, caplog):
    (settings := tmp_path / "settings").write_text('sasl.password = "secret"')

    assert producer_settings("127.0.0.1:1", settings)["sasl.password"] == '"secret"'
    assert "line 1: the quotes are part" in caplog.text and "secret" not in caplog.text


def test_a_url_names_brokers_and_nothing_else():
    assert brokers_of("kafka://one,two:1,[::1]:2/") == "one:9092,two:1,[::1]:2"
    for url in ("kafka://", "kafka:one", "kafka://me:secret@one", "kafka://one:0", "kafka://a/b"):
        with pytest.raises(ConfigError, match="must be like"):
            brokers_of(url)


def test_a_fatal_error_is_one_message_whichever_call_meets_it(kafka):
    kafka.fail_next_writes(KafkaError.TOPIC_AUTHORIZATION_FAILED)
    with closing(Kafka(kafka.url, None, Stop())) as target:
        target._queue(Message("deals", b"{}", 1, 0))
        with pytest.raises(DataError, match="authorization failed"):
            wait_until(target.check)
