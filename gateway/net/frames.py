"""WebSocket frames: those that we send, and a count of those that come.

trio-websocket would frame a push again for each subscriber. Here it is built once, and shared.
"""
# Compiled by mypyc.

from typing import Final

TEXT: Final = 0x81
CLOSE: Final = 0x88
PING: Final = 0x89
_IS_LAST: Final = 0x80
_IS_CONTROL: Final = 0x08
_FRAMES_A_TURN: Final = 16

# Close codes.
NORMAL, GOING_AWAY, POLICY, TOO_BIG, TRY_LATER = 1000, 1001, 1008, 1009, 1013


def frame(payload: bytes, kind: int = TEXT) -> bytes:
    size = len(payload)
    if size < 126:
        return bytes((kind, size)) + payload
    length = b"\x7e" + size.to_bytes(2) if size < 2**16 else b"\x7f" + size.to_bytes(8)
    return bytes((kind,)) + length + payload


def close_frame(code: int, reason: str) -> bytes:
    return frame(code.to_bytes(2) + reason.encode("ascii", "replace")[:123], CLOSE)


class FrameMeter:
    """Hands on a few frames at a time, and sizes a message before it has come.

    The library counts characters, not bytes, and would collect empty fragments without end.
    """

    def __init__(self, message_bytes_max: int) -> None:
        self.is_too_big = False
        self._message_bytes_max = message_bytes_max
        self._message_bytes = 0
        self._owed = 0  # of the frame that has begun

    def take(self, inbox: bytearray) -> bytes:
        """Stops before a frame that makes its message too big."""
        end = self._owed
        for _ in range(_FRAMES_A_TURN):
            if len(inbox) < end + 2:
                break
            kind, size, mask_bytes = inbox[end], inbox[end + 1] & 0x7F, 4 * (inbox[end + 1] >> 7)
            start = end + (2 if size < 126 else 4 if size == 126 else 10)
            if len(inbox) < start:
                break
            size = size if size < 126 else int.from_bytes(inbox[end + 2 : start])
            if not kind & _IS_CONTROL:
                total = self._message_bytes + max(size, 0 if kind & _IS_LAST else 1)
                if total > self._message_bytes_max:
                    self.is_too_big = True
                    break
                self._message_bytes = 0 if kind & _IS_LAST else total
            end = start + mask_bytes + size
        data = bytes(inbox[:end])
        self._owed = end - len(data)
        del inbox[: len(data)]
        return data
