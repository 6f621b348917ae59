"""The checked reader against LMDB itself, in both of LMDB's layouts."""

import random
from contextlib import closing

import lmdb
import pytest

from tapebook.journal.pages import Pages


@pytest.mark.parametrize("options", [{}, {"lib_version": 1}], ids=["0.9", "1.0"])
def test_whatever_lmdb_writes_is_read_the_same_and_found_sound(tmp_path, options):
    try:
        store = lmdb.open(str(tmp_path), map_size=2**30, sync=False, **options)
    except (TypeError, lmdb.Error):
        pytest.skip("this build of the binding has only one LMDB")
    chance, last = random.Random(1), 0
    with store, closing(Pages(tmp_path / "data.mdb")) as pages:
        for _ in range(60):
            with store.begin(write=True) as change:
                for last in range(last + 1, last + chance.choice((2, 20, 400))):  # noqa: B020
                    size = chance.choice((0, 41, 900, 2001, 2030, 4080, 9000))
                    change.put(last.to_bytes(9), chance.randbytes(size), append=True)
                cursor = change.cursor()
                for _ in range(chance.choice((0, 0, 0, 300))):
                    assert not cursor.first() or cursor.delete()
            with store.begin() as reading:
                head, start = pages.head(reading.id()), chance.randint(0, last).to_bytes(9)
                pages.check_ends(head)
                pages.check_free_list(head)
                read = [(key, pages.value(stored)) for key, stored in pages.nodes(head, start)]
                assert read == [each for each in reading.cursor() if each[0] >= start]
        assert store.stat()["depth"] == 3
