"""WebSocket frames: those that we send, and the plainest of those that come.

trio-websocket would frame a push again for each subscriber. Here it is built once, and shared. It
also takes longer to read a call than an order takes, so it gets only the frames that need thought.
"""
# Compiled by mypyc.

from typing import Final

TEXT: Final = 0x81
CLOSE: Final = 0x88
PING: Final = 0x89
_IS_LAST: Final = 0x80
_IS_CONTROL: Final = 0x08
_IS_MASKED: Final = 0x80
_FRAMES_A_TURN: Final = 16
_MESSAGES_A_TURN: Final = 64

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
        self.messages_taken = 0  # by `take`, each from its last frame's header on
        self._message_bytes_max = message_bytes_max
        self._message_bytes = 0
        self._is_midway = False  # between the fragments of a message
        self._owed = 0  # of the frame that has begun

    def is_between_messages(self) -> bool:
        return not (self._owed or self._is_midway)

    def take_plain(self, inbox: bytearray) -> list[bytes]:
        """The next few messages that are each one whole, masked frame of ASCII text."""
        messages: list[bytes] = []
        data, place = bytes(inbox), 0
        while self.is_between_messages() and len(messages) < _MESSAGES_A_TURN:
            if len(data) < place + 6 or data[place] != TEXT or not data[place + 1] & _IS_MASKED:
                break
            size, start = data[place + 1] & 0x7F, place + 6
            if size == 126:
                size, start = data[place + 2] << 8 | data[place + 3], place + 8
                if size < 126:
                    break
            elif size == 127:
                break
            if size > self._message_bytes_max or len(data) < start + size:
                break
            message = _unmasked(data[start : start + size], data[start - 4 : start])
            if not message.isascii():
                break
            messages.append(message)
            place = start + size
        del inbox[:place]
        return messages

    def take(self, inbox: bytearray) -> bytes:
        """Stops before a frame that makes its message too big."""
        end = self._owed
        for _ in range(_FRAMES_A_TURN):
            if len(inbox) < end + 2 or (end and inbox[end] == TEXT):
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
                self._is_midway = not kind & _IS_LAST
                self._message_bytes = total if self._is_midway else 0
                self.messages_taken += not self._is_midway
            end = start + mask_bytes + size
        data = bytes(inbox[:end])
        self._owed = end - len(data)
        del inbox[: len(data)]
        return data


def _unmasked(payload: bytes, mask: bytes) -> bytes:
    size = len(payload)
    masks = (mask * (size // 4 + 1))[:size]
    return (int.from_bytes(payload) ^ int.from_bytes(masks)).to_bytes(size)
