"""Getting another process id, when one of another container has ours and reads the same journal."""

import os
import signal
import sys
from contextlib import suppress

_PASSED_ON = {signal.SIGTERM, signal.SIGINT, signal.SIGHUP}


def go_on_in_a_child() -> None:
    """Only the child returns. The parent passes signals on to it, and exits as it does."""
    sys.stdout.flush()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _PASSED_ON)
    child = os.fork()

    def pass_on(number: int, _: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    for number in _PASSED_ON if child else ():
        signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    if child:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os._exit(status if status >= 0 else 128 - status)
