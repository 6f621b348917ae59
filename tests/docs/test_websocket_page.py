import json
import re

from tests.docs.references import DOCS
from tests.support.subscriber import FoldedDepth

PAGE = (DOCS / "websocket-api.md").read_text()


def test_the_example_has_the_right_checksum():
    push = json.loads(re.search(r'^< (\{"method": "depth.update".*)', PAGE, re.M)[1])

    FoldedDepth().fold(*push["params"][:2])
