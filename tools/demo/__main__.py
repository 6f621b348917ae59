"""The bots' process. It reads the URL and the token from its input, and ends when that closes."""

import select
import sys
from contextlib import suppress

from tapebook.client import Client, ConnectionFailed, Unavailable
from tapebook.tools.demo.bots import Bots

ROUND_SECONDS = 0.25


def main(seed: int) -> None:
    url, _, token = sys.stdin.readline().strip().partition(" ")
    # No retries: a lost round does no harm, and the next one is about newer prices.
    with Client(url, token=token, timeout=60, retries=0) as client:
        bots = Bots(client, seed)
        bots.play_round()
        print("trading", flush=True)
        while not select.select([sys.stdin], [], [], ROUND_SECONDS)[0]:
            with suppress(ConnectionFailed, Unavailable):
                bots.play_round()


if __name__ == "__main__":
    with suppress(ConnectionFailed, Unavailable):  # the exchange stopped as we started
        main(int(sys.argv[1]))
