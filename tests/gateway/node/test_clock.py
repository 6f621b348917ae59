import pytest

from tapebook.gateway.node.clock import Clock


class Machine:
    def __init__(self):
        self.wall, self.elapsed = 1_000_000, 5
        self.clock = Clock(lambda: self.wall * 10**9, lambda: self.elapsed * 10**9)

    def after(self, seconds, jump=0, journal=0):
        """It is read each second, as the leader's is."""
        self.wall += jump
        for _ in range(seconds):
            self.elapsed, self.wall = self.elapsed + 1, self.wall + 1
            now = self.clock.now(journal and (1_000_000 + journal) * 10**6)
        return now / 10**6 - 1_000_000


@pytest.mark.parametrize("jump", [0, 60, -60])
def test_time_follows_the_wall_clock_through_small_steps(jump):
    assert Machine().after(200, jump) == 200 + jump


def test_a_step_forward_is_followed_once_it_has_lasted_ten_minutes():
    machine = Machine()

    assert (machine.after(600, 900), machine.clock.behind) == (600, 900 * 10**6)
    assert (machine.after(1), machine.clock.behind) == (1501, 0)


def test_a_step_that_does_not_last_is_never_followed():
    machine = Machine()
    machine.after(500, 300)
    machine.after(500, 300)

    assert machine.after(1, -590) == 1011


@pytest.mark.parametrize("jump", [901, 10**9])
def test_a_larger_step_waits_for_a_restart(jump):
    assert Machine().after(5000, jump) == 5000


def test_while_the_journal_is_ahead_time_runs_at_half_speed():
    machine = Machine()

    assert machine.after(1, journal=3600) == 3600
    assert (machine.after(100), machine.clock.ahead) == (3650, 3549 * 10**6)
    assert (machine.after(7899), machine.clock.ahead) == (8000, 0)


def test_a_step_back_slows_time_and_can_be_put_right_at_once():
    machine = Machine()
    machine.after(10)

    assert machine.after(1000, -3600) == 510
    assert machine.after(1, 3600) == 1011
