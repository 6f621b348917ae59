import re
import subprocess
import sys

from tests.docs.signed_reference import PAGE, SIGNED


def test_the_page_has_every_method():
    assert set(re.findall(r"^### `(.*)`", PAGE.read_text(), re.M)) == SIGNED.methods.keys()


def test_the_pages_signer_works_as_printed(server):
    server.deposit(1, USDT="12.5")
    key = server.call("apikey.create", 1, ["read"])
    program = re.search(r"```python\n(.*?)```", PAGE.read_text(), re.S)[1]

    command = [sys.executable, "-c", program, server.web, key["access_key"], key["secret_key"]]
    result = subprocess.run(command, capture_output=True, text=True, timeout=240, check=True)

    assert '"USDT":{"usdtPrice":0,"available":12.5,' in result.stdout
