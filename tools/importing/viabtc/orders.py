"""Orders that traded and have ended, from `order_history` or from the log's tail."""

from collections.abc import Iterable, Iterator

from tapebook.engine.importing.records import OrderRow
from tapebook.engine.market import Order
from tapebook.journal.packing import pack, unpack
from tapebook.tools.importing.viabtc.columns import AMOUNT_PLACES, ORDER_COLUMNS, Columns, slack
from tapebook.tools.importing.viabtc.database import Cells
from tapebook.tools.importing.viabtc.findings import disagreement, history_is_ahead
from tapebook.tools.importing.viabtc.slices import Slice
from tapebook.tools.importing.viabtc.spool import Spool

TABLES = "order_history"
COLUMNS = f"{ORDER_COLUMNS} finish_time source"


def row_of(order: Order) -> OrderRow:
    return OrderRow(
        order.id, order.trader.user, order.trader.market.name, order.side, order.type, order.price,
        order.amount, order.taker_fee, order.maker_fee, order.source, order.ctime, order.mtime,
        order.deal_stock, order.deal_money, order.deal_fee,
    )  # fmt: skip


class EndedOrders:
    def __init__(self, columns: Columns, spool: Spool, found: Slice) -> None:
        self._columns = columns
        self._spool = spool
        self._slice = found
        self.from_tail = 0

    def expect(self, row: OrderRow) -> None:
        """The tail has ended this order."""
        if row.deal_stock:
            self._spool.execute("INSERT INTO tail_orders VALUES (?, ?)", (row.id, pack(row)))

    def take(self, cells: Cells) -> None:
        """After the tail has been applied."""
        row = self._columns.order(cells[:-1], self._columns.text(cells[-1]))
        if not row.deal_stock:
            kind = "market orders that bought nothing, which history here does not keep"
            self._columns.findings.cases.add(kind, f"order {row.id}")
            return
        if row.id > self._slice.last_order_id or row.id in self._slice.orders:
            self._meet(row)
        self._add(row, row.mtime)

    def close(self, still_open: Iterable[OrderRow]) -> None:
        """Add what the history lacks. Open orders are there only for the rates of their deals."""
        for (row,) in self._spool.execute("SELECT row FROM tail_orders"):
            ended = OrderRow(*unpack(row))
            self._add(ended, ended.mtime)
            self.from_tail += 1
        for each in still_open:
            self._add(each, None)
        self._spool.execute("CREATE INDEX by_id ON orders (id)")
        twice = "SELECT id FROM orders GROUP BY id HAVING COUNT(*) > 1"
        for (order_id,) in self._spool.execute(twice).fetchall():
            self._columns.findings.gaps.add("order ids that were given twice", f"order {order_id}")
            self._spool.execute(
                "DELETE FROM orders WHERE rowid IN "
                "(SELECT rowid FROM orders WHERE id = ? ORDER BY ended DESC LIMIT -1 OFFSET 1)",
                (order_id,),
            )

    def rows(self) -> Iterator[OrderRow]:
        query = "SELECT row FROM orders WHERE ended IS NOT NULL ORDER BY ended, id"
        for (row,) in self._spool.execute(query):
            yield OrderRow(*unpack(row))

    def _meet(self, told: OrderRow) -> None:
        query = "SELECT row FROM tail_orders WHERE id = ?"
        found = self._spool.execute(query, (told.id,)).fetchone()
        if found is None:
            raise history_is_ahead(f"the end of order {told.id}")
        computed = OrderRow(*unpack(found[0]))
        lots = slack(self._columns.market(told.market).stock_prec, AMOUNT_PLACES)
        is_same = (told.user, told.market) == (computed.user, computed.market)
        if not is_same or abs(told.deal_stock - computed.deal_stock) > lots:
            raise disagreement(f"order {told.id}")
        self._spool.execute("DELETE FROM tail_orders WHERE id = ?", (told.id,))

    def _add(self, row: OrderRow, ended: int | None) -> None:
        values = (row.id, ended, pack((row.user, row.taker_fee, row.maker_fee)), pack(row))
        self._spool.execute("INSERT INTO orders VALUES (?, ?, ?, ?)", values)
