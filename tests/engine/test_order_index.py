from random import Random

import pytest

from tapebook.engine.market import Order
from tapebook.engine.terms import ASK, ID_MAX, LIMIT
from tapebook.engine.trading.order_index import RING_LENGTH, OrderIndex


def test_it_agrees_with_a_dict_when_ids_share_their_places_in_the_ring(exchange):
    seller = exchange.user(BTC="1")
    trader = exchange.engine.orders[seller.sell("1", at="90")["id"]].trader
    ids = [lap * RING_LENGTH + place for lap in range(4) for place in (1, 2, RING_LENGTH - 1)]
    ids += [ID_MAX, ID_MAX - RING_LENGTH]
    random, index, naive = Random(1), OrderIndex(), {}

    for _ in range(2_000):
        order_id = random.choice(ids)
        if order_id in naive:
            index.remove(naive.pop(order_id))
            with pytest.raises(KeyError):
                index[order_id]
        else:
            naive[order_id] = Order(order_id, trader, ASK, LIMIT, 1, 0)
            index.add(naive[order_id])

        assert (len(index), set(index.values())) == (len(naive), set(naive.values()))
        for each in [-1, *ids]:
            assert (index.get(each), each in index) == (naive.get(each), each in naive)
