"""Who gets the next turn, on a clock that only the jobs move."""

import pytest

from tapebook.gateway.net.rota import PUSH_SECONDS, SLICE_SECONDS, Rota


class Timetable:
    def __init__(self):
        self.now, self.done = 0.0, []
        self.rota = Rota(None, None, lambda: self.now)

    def job(self, name, seconds):
        def run():
            self.now += seconds
            self.done.append(name)

        return run


@pytest.fixture
def table():
    return Timetable()


def test_a_flood_holds_up_another_address_by_one_slice_at_most(table):
    for _ in range(10_000):
        table.rota.add("flood", table.job("flood", SLICE_SECONDS / 10))
    table.rota.add("trader", table.job("order", 0))

    table.rota.run_slice()
    table.rota.run_slice()

    assert table.done.index("order") <= 11


def test_heavy_queries_take_turns_with_every_other_address(table):
    for address in ("a", "a", "a", "b", "b", "c"):
        table.rota.add(address, table.job(address, 2 * SLICE_SECONDS))

    for _ in range(6):
        table.rota.run_slice()

    assert table.done == ["a", "b", "c", "a", "b", "a"]


def test_pushes_give_way_to_an_order_and_a_flood_does_not_starve_them(table):
    for _ in range(1_000):
        table.rota.add_push(table.job("push", 0.4 * PUSH_SECONDS))
    table.rota.run_slice()
    for _ in range(1_000):
        table.rota.add("flood", table.job("order", 0.6 * SLICE_SECONDS))
    table.rota.run_slice()

    assert table.done == ["push"] * 3 + ["order"] * 2 + ["push"] * 3
