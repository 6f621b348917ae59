"""The plain frames that skip the library, beside the frames of another one."""

import random

import pytest
from websockets.frames import Frame, Opcode

from tapebook.gateway.net.frames import FrameMeter

LIMIT = 70_000


def sent(opcode, payload, is_last=True):
    return Frame(opcode, payload, is_last).serialize(mask=True)


@pytest.mark.parametrize("seed", range(20))
def test_each_frame_goes_one_way_whole_and_in_order_however_the_bytes_are_cut(seed):
    chance, wire, plain = random.Random(seed), b"", {}
    for _ in range(30):
        text = bytes(chance.choices(range(128), k=chance.choice([0, 1, 125, 126, 300])))
        odd = [
            sent(Opcode.TEXT, "é".encode() + text),
            sent(Opcode.TEXT, bytes(2**16)),
            sent(Opcode.BINARY, text),
            sent(Opcode.PING, text[:125]),
            sent(Opcode.TEXT, text, False) + sent(Opcode.PING, b"") + sent(Opcode.CONT, text),
        ]
        if chance.random() < 0.6:
            frame = sent(Opcode.TEXT, text)
            plain[len(wire)] = frame, text
        else:
            frame = chance.choice(odd)
        wire += frame
    meter, inbox, place, arrived, skipped = FrameMeter(LIMIT), bytearray(), 0, 0, 0

    while arrived < len(wire):
        inbox += wire[arrived : (arrived := arrived + chance.choice([1, 7, 500, 30_000]))]
        while (messages := meter.take_plain(inbox)) or (others := meter.take(inbox)):
            for message in messages:
                frame, text = plain[place]
                assert message == text
                place, skipped = place + len(frame), skipped + 1
            if not messages:
                assert wire.startswith(others, place)
                place += len(others)

    assert place == len(wire) and not meter.is_too_big and skipped


@pytest.mark.parametrize(
    "frame",
    [
        Frame(Opcode.TEXT, b"not masked").serialize(mask=False),
        b"\x81\xfe\x00\x02" + bytes(4) + b"{}",  # a length in more bytes than it needs
        b"\xc1\x82" + bytes(4) + b"{}",  # a reserved bit
        sent(Opcode.TEXT, bytes(201)),
    ],
    ids=["unmasked", "padded", "reserved", "long"],
)
def test_a_frame_that_must_be_refused_is_never_plain(frame):
    inbox = bytearray(frame)
    assert FrameMeter(200).take_plain(inbox) == [] and inbox == frame
