"""librdkafka's mock cluster on loopback, and a consumer of it.

confluent-kafka ships the library, but has no Python for taking a mock broker down.
"""

import ctypes
import json
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, TopicPartition

TOPICS = ("deals", "orders", "balances")
_BROKER = 1
_PRODUCE_REQUEST = 0


class Consumed(NamedTuple):
    sequence: int
    place: int
    value: object


class MockKafka:
    def __enter__(self):
        mapped = Path("/proc/self/maps").read_text().split()
        self._library = ctypes.CDLL(next(each for each in mapped if "/librdkafka" in each))
        settings = self._call("conf_new", returns=c_void_p)
        self._call("conf_set", c_void_p(settings), b"log_level", b"0", None, c_size_t(0))
        client = self._call("new", 0, c_void_p(settings), None, c_size_t(0), returns=c_void_p)
        self._client = c_void_p(client)
        self._cluster = c_void_p(self._call("mock_cluster_new", self._client, 1, returns=c_void_p))
        self.address = self._call(
            "mock_cluster_bootstraps", self._cluster, returns=c_char_p
        ).decode()
        self.url = f"kafka://{self.address}"
        for topic in TOPICS:
            assert self._call("mock_topic_create", self._cluster, topic.encode(), 4, 1) == 0
        return self

    def __exit__(self, *_):
        self._call("mock_cluster_destroy", self._cluster)
        self._call("destroy", self._client)

    def go_down(self):
        assert self._call("mock_broker_set_down", self._cluster, _BROKER) == 0

    def come_back(self):
        assert self._call("mock_broker_set_up", self._cluster, _BROKER) == 0

    def fail_next_writes(self, *codes):
        errors = (c_int * len(codes))(*codes)
        count = c_size_t(len(codes))
        self._call("mock_push_request_errors_array", self._cluster, _PRODUCE_REQUEST, count, errors)

    def consumed(self):
        """By topic, all that partition 0 holds."""
        settings = {"group.id": "test", "enable.partition.eof": True, "fetch.wait.max.ms": 10}
        consumer = Consumer(
            {"bootstrap.servers": self.address, "enable.auto.commit": False} | settings
        )
        found, unfinished = {topic: [] for topic in TOPICS}, set(TOPICS)
        try:
            consumer.assign([TopicPartition(topic, 0, 0) for topic in TOPICS])
            while unfinished:
                message = consumer.poll(60)
                if message.error():
                    assert message.error().code() == KafkaError._PARTITION_EOF, message.error()
                    unfinished.discard(message.topic())
                    continue
                assert message.key() is None
                headers = {name: int(value) for name, value in message.headers()}
                found[message.topic()].append(
                    Consumed(**headers, value=json.loads(message.value()))
                )
        finally:
            consumer.close()
        return found

    def _call(self, name, *arguments, returns=c_int):
        function = getattr(self._library, f"rd_kafka_{name}")
        function.restype = returns
        return function(*arguments)
