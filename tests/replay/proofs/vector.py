"""The test vector of docs/proofs.md."""

import json
import re

from tests.docs.references import DOCS
from tests.replay.proofs.tampering import tampered

PAGE = (DOCS / "proofs.md").read_text()
REPORT_TEXT, PROOF_TEXT = re.findall(r"```json\n(.*?)```", PAGE, re.S)
REPORT, PROOF = json.loads(REPORT_TEXT), json.loads(PROOF_TEXT)


def tampered_pairs():
    """Each has one change, in the proof or in the report."""
    return [
        *((text, REPORT_TEXT) for text in tampered(PROOF)),
        *((PROOF_TEXT, text) for text in tampered(REPORT)),
    ]
