"""What is done to a machine or to NATS. Each fault lasts for as long as its `with` block."""

from contextlib import contextmanager


@contextmanager
def _setting(target, name, value):
    before = getattr(target, name)
    setattr(target, name, value)
    try:
        yield
    finally:
        setattr(target, name, before)


def kill(world, machine):
    machine.process.kill()
    return _setting(machine, "is_off", True)


def sigterm(world, machine):
    machine.process.terminate()
    return _setting(machine, "is_off", True)


def lost_folder(world, machine):
    machine.is_replaced = True
    return kill(world, machine)


@contextmanager
def pause(world, machine):
    process = machine.process
    process.is_paused = not process.is_dead
    try:
        yield
    finally:
        process.resume()


def hung_disk(world, machine):
    return _setting(machine, "is_disk_hung", True)


def partition(world, machine):
    machine.cut_at = world.timeline.now
    return _setting(machine, "cuts", ("in", "out"))


def one_way_partition(world, machine):
    machine.cut_at = world.timeline.now
    return _setting(machine, "cuts", (world.choose.choice(["in", "out"]),))


def nats_minority(world, machine):
    return _setting(
        machine, "minority", world.jetstream.minority(world.choose.choice([0, 0, 1, 3]))
    )


def nats_election(world, machine):
    return _setting(world.network, "is_electing", True)


def bad_network(world, machine):
    return _setting(world, "loss", 0.1)


def clock_step(world, machine):
    return _setting(machine, "clock_error", world.choose.choice([-7200, -50, -1, 1, 50, 7200]))


@contextmanager
def start_with_a_wrong_clock(world, machine):
    """Only another start mends it, since a node does not follow so large a step."""
    machine.process.kill()
    try:
        with _setting(machine, "clock_error", world.choose.choice([-7200, 7200, 7200])):
            yield
    finally:
        machine.process.kill()


# The other nodes must take over from a leader that has one of these for good.
LOSSES = [kill, sigterm, pause, hung_disk, partition, one_way_partition, nats_minority]
FAULTS = [
    *LOSSES,
    lost_folder,
    nats_election,
    bad_network,
    clock_step,
    start_with_a_wrong_clock,
]
OF_ALL = {nats_election, bad_network}
_KIN = [
    {kill, sigterm, lost_folder},
    {partition, one_way_partition},
    {clock_step, start_with_a_wrong_clock},
]


def kin(fault):
    return next((each for each in _KIN if fault in each), {fault})


def name_of(fault):
    return fault.__name__.replace("_", " ")
