import random
from contextlib import closing

import pytest

from tapebook.replay.views.blocks import decoded_table
from tapebook.replay.views.rows import Period, Rows
from tapebook.replay.views.store import Store


@pytest.mark.parametrize("lateness", [0, 50, 5000])
def test_rows_are_found_by_number_and_by_time_however_late_they_come(tmp_path, lateness):
    chance, put = random.Random(lateness), {}
    numbers = chance.sample(range(1, 6000), 2000)
    with closing(Store(tmp_path)) as store:
        rows = Rows(store, "test")
        for number in sorted(numbers, key=lambda n: n + chance.uniform(0, lateness)):
            put[number] = [10 * number, "two\nlines", 10**40]
            rows.put(number, put[number])
            if chance.random() < 0.03:
                asked = chance.randrange(1, 6000)
                assert [rows.find(n) for n in (asked, number)] == [put.get(asked), put[number]]
                low, _ = rows.numbers_in(Period(10 * asked))
                assert {n for n in put if n >= low} == {n for n in put if n >= asked}
        store.commit()

    with closing(Store(tmp_path)) as store:
        assert Rows(store, "test").last_number() == max(numbers)
        assert [row for _, row in decoded_table(store, "test")] == [put[n] for n in sorted(put)]
