"""Makes the reference part of each page from the declarations in the code. `make docs` runs it."""

from tests.docs.binance_reference import binance_reference
from tests.docs.references import DOCS, MARK, api_reference, command_reference, config_reference
from tests.docs.signed_reference import signed_reference
from tests.docs.websocket_reference import websocket_reference

PAGES = {
    "backend-api.md": lambda: api_reference("main"),
    "classic-api.md": lambda: api_reference("classic"),
    "signed-api.md": signed_reference,
    "binance-api.md": binance_reference,
    "websocket-api.md": websocket_reference,
    "config.md": config_reference,
    "command-line.md": command_reference,
}


def current_text(name):
    introduction = (DOCS / name).read_text().partition(MARK)[0]
    return introduction + MARK + "\n" + "\n".join(PAGES[name]())


if __name__ == "__main__":
    for page in PAGES:
        (DOCS / page).write_text(current_text(page))
