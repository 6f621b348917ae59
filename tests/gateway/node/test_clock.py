import pytest

from tapebook.gateway.node.clock import Clock


class Machine:
    def __init__(self):
        self.wall, self.elapsed = 1_000_000, 5
        self.clock = Clock(lambda: self.wall * 10**9, lambda: self.elapsed * 10**9)

    def after(self, seconds, jump=0):
        self.elapsed += seconds
        self.wall += seconds + jump
        return self.clock.now() // 10**6 - 1_000_000


@pytest.mark.parametrize("jump", [0, 60, -60])
def test_time_follows_the_wall_clock_through_small_steps(jump, caplog):
    assert Machine().after(86_400, jump) == 86_400 + jump
    assert caplog.messages == []


@pytest.mark.parametrize("jump", [61, -61, 10**9])
def test_a_jump_is_logged_once_and_not_followed(jump, caplog):
    machine = Machine()
    assert [machine.after(1, jump), machine.after(1)] == [1, 2]
    assert len(caplog.messages) == 1 and f"jumped by {jump} s" in caplog.text


def test_the_wall_clock_is_followed_again_when_it_comes_back():
    machine = Machine()
    machine.after(1, 3600)
    assert machine.after(1, -3590) == 12
