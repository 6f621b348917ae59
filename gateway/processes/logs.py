"""The log: one line an event on standard error, as text or JSON."""

import json
import logging
import time


class _OneLine(logging.Formatter):
    def __init__(self, process: str, as_json: bool) -> None:
        super().__init__()
        self._process = process
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created))
        stamp, level = f"{moment}.{int(record.msecs):03}Z", record.levelname.lower()
        message = super().format(record)
        if self._as_json:
            event = {"time": stamp, "level": level, "process": self._process, "message": message}
            return json.dumps(event)
        # Escaped, so that no one's text can forge a line or drive a terminal.
        flat = "".join(each if each.isprintable() else repr(each)[1:-1] for each in message)
        return f"{stamp} {level} {self._process}: {flat}"


def start_logging(process: str, log_format: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine(process, log_format == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("tapebook").setLevel(logging.INFO)
