from hashlib import sha256

import pytest

from tapebook.engine.commands import Halt, UpdateBalance
from tapebook.journal.errors import DamageError
from tapebook.journal.packing import pack
from tapebook.journal.records import (
    Batch,
    Record,
    decode_batch,
    encode_batch,
    origin,
    position_after,
)

START = origin(bytes(16))
BATCH = Batch(1, 99, 0, 0, [UpdateBalance(1, 0, "BTC", "in", 7, 2**70), Halt("M")])
RECORD = encode_batch(BATCH, START.head)
END = position_after(RECORD, START)


def test_a_record_has_the_released_bytes():
    body = bytes.fromhex(
        "96 01 63 00 00 c4020513 92"  # first, time, checked, checksum, kinds; two rows
        "97 01 00 a3425443 a2696e 07 c70901400000000000000000 c4027b7d"
        "91 a14d"
    )
    head = sha256(sha256(bytes(16)).digest() + body).digest()
    assert Record(2, False, head + body) == RECORD
    assert decode_batch(RECORD, START) == BATCH


def test_every_changed_bit_is_noticed():
    for bit in range(8 * len(RECORD.data)):
        data = bytearray(RECORD.data)
        data[bit // 8] ^= 1 << bit % 8
        with pytest.raises(DamageError, match=r"at sequence 1: .* hash chain breaks"):
            decode_batch(RECORD._replace(data=bytes(data)), START)


def test_every_cut_is_noticed():
    for length in range(len(RECORD.data)):
        with pytest.raises(DamageError):
            decode_batch(RECORD._replace(data=RECORD.data[:length]), START)


def test_a_record_fits_only_its_own_place_in_its_own_journal():
    second = encode_batch(BATCH._replace(first=3), END.head)
    assert decode_batch(second, END).first == 3
    for record, after in [(second, START), (RECORD, END), (RECORD, origin(b"other"))]:
        with pytest.raises(DamageError, match="hash chain breaks"):
            decode_batch(record, after)


def test_a_gap_in_the_sequence_is_noticed_though_the_chain_holds():
    with pytest.raises(DamageError, match="at sequence 3: the batch there starts at 4"):
        decode_batch(encode_batch(BATCH._replace(first=4), END.head), END)


@pytest.mark.parametrize("change", [{"last": 3}, {"is_seal": True}])
def test_a_record_under_the_wrong_key_is_noticed(change):
    with pytest.raises(DamageError, match="wrong sequence"):
        decode_batch(RECORD._replace(**change), START)


def test_a_seal_is_proven_by_the_chain_and_does_not_move_it():
    seal = encode_batch(Batch(3, 99, 2, 1234, []), END.head)
    assert (seal.last, seal.is_seal, position_after(seal, END)) == (2, True, END)
    assert decode_batch(seal, END).checksum == 1234
    with pytest.raises(DamageError, match="at sequence 1:"):  # its batch has been dropped
        decode_batch(seal, START)


@pytest.mark.parametrize(
    "body", [None, (1, 2), (1, "now", 0, 0, b"\x13", [("M",)]), (1, 0, 0, 0, b"\x13", [7])]
)
def test_nonsense_with_a_right_hash_is_damage(body):
    record = Record(1, False, sha256(START.head + pack(body)).digest() + pack(body))
    with pytest.raises(DamageError, match="cannot be decoded"):
        decode_batch(record, START)
