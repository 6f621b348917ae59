"""The resting orders, by id.

Most orders end soon after they were placed, and ids are counted up. So the newest wait in a ring,
at their id's place, and only one that is still there a lap later moves to a dict. With the dict
alone, making and hashing its keys took a tenth of the engine's time.
"""

from typing import Final

from tapebook.engine.market import Order

RING_LENGTH: Final = 4_096
_PLACE_BITS: Final = RING_LENGTH - 1


class OrderIndex:
    def __init__(self) -> None:
        self._ring: list[Order | None] = [None] * RING_LENGTH
        self._older: dict[int, Order] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __contains__(self, order_id: int) -> bool:
        return self.get(order_id) is not None

    def __getitem__(self, order_id: int) -> Order:
        order = self.get(order_id)
        if order is None:
            raise KeyError(order_id)
        return order

    def get(self, order_id: int) -> Order | None:
        order = self._ring[order_id & _PLACE_BITS]
        return order if order is not None and order.id == order_id else self._older.get(order_id)

    def values(self) -> list[Order]:
        """In no order that an outcome may depend on."""
        return [*self._older.values(), *[each for each in self._ring if each is not None]]

    def add(self, order: Order) -> None:
        place = order.id & _PLACE_BITS
        lapped = self._ring[place]
        if lapped is not None:
            self._older[lapped.id] = lapped
        self._ring[place] = order
        self._count += 1

    def remove(self, order: Order) -> None:
        place = order.id & _PLACE_BITS
        if self._ring[place] is order:
            self._ring[place] = None
        else:
            del self._older[order.id]
        self._count -= 1
