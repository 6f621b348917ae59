"""The partitions. Each gives the (sender, receiver) pairs whose packets are lost."""

from itertools import permutations

from tests.faults.partitions.network import between
from tests.faults.partitions.venue import NAME
from tests.support.server import wait_until


def leader_from_nats(venue, leader):
    return between([leader.host], venue.brokers)


def leader_from_clients(venue, leader):
    return between([leader.host], [venue.network.clients])


def nats_stream_leader_apart(venue, leader):
    """Every node still reaches every server, the one in the minority too."""
    return _apart(venue, venue.broker_that_leads(NAME))


def leader_deaf_to_nats(venue, leader):
    """Its last batch can arrive, and it never hears so."""
    return [(broker, leader.host) for broker in venue.brokers]


def leader_with_a_nats_minority(venue, leader):
    side = [leader.host, venue.broker_of(leader)]
    hosts = [*venue.brokers, *(node.host for node in venue.nodes)]
    return between(side, [host for host in hosts if host not in side])


def standby_from_nats(venue, leader):
    standby = next(node for node in venue.nodes if node is not leader)
    return between([standby.host], venue.brokers)


def nats_lease_leader_apart(venue, leader):
    return _apart(venue, venue.broker_that_leads(f"KV_{NAME}-lease"))


def nats_in_three(venue, leader):
    return list(permutations(venue.brokers, 2))


def all_nodes_on_a_nats_minority(venue, leader):
    """They can reach the majority, but only if they leave a server that still answers."""
    lone = venue.broker_of(leader)
    others = [each for each in venue.brokers if each != lone]
    venue.network.drop(between([node.host for node in venue.nodes], others))
    wait_until(lambda: all(node.host.address in venue.clients_of(lone) for node in venue.nodes))
    return _apart(venue, lone)


def _apart(venue, broker):
    return between([broker], [each for each in venue.brokers if each != broker])


CUTS = {
    each.__name__.replace("_", "-"): each
    for each in (
        leader_from_nats,
        leader_from_clients,
        nats_stream_leader_apart,
        leader_deaf_to_nats,
        leader_with_a_nats_minority,
        standby_from_nats,
        nats_lease_leader_apart,
        nats_in_three,
        all_nodes_on_a_nats_minority,
    )
}
# With no quorum nothing may be written. Through any other cut, writes must go on.
WITHOUT_QUORUM = {nats_in_three}
