import json
import re

from tapebook.gateway.websocket.settings import WebSocketSettings
from tests.docs.references import DOCS
from tests.support.subscriber import FoldedDepth

PAGE = (DOCS / "websocket-api.md").read_text()


def test_the_limits_are_the_defaults():
    stated = dict(re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", PAGE, re.M))

    assert len(stated) == 10
    assert stated == {name: f"{getattr(WebSocketSettings(), name):,}" for name in stated}


def test_the_example_has_the_right_checksum():
    push = json.loads(re.search(r'^< (\{"method": "depth.update".*)', PAGE, re.M)[1])

    FoldedDepth().fold(*push["params"][:2])
