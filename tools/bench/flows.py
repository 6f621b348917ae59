"""Order flow for the benchmarks: from a file, or seeded and shaped like a real market's."""

import csv
import gzip
import io
import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click

from tapebook.engine.money import parse_decimal
from tapebook.engine.terms import ASK, BID
from tapebook.gateway.config.reading import decode_text

STOCK_PREC = 8
MONEY_PREC = 2
LOTS_PER_UNIT = 10**STOCK_PREC
MIDDLE_PRICE = 58_500
FLOW_BYTES_MAX = 2**30

_SIDES = {"sell": ASK, "buy": BID}
_COLUMNS = ("action", "ref", "side", "price", "amount")


class Step(NamedTuple):
    """`action` is limit, ioc, reduce (by `amount`) or cancel. Orders are numbered from 1."""

    action: str
    order: int
    side: int = 0
    price: int = 0
    amount: int = 0


def passive_step(chance: random.Random, order: int, spread: int = 0) -> Step:
    """An order that rests: most near the best price, some far behind it."""
    side = chance.choice((ASK, BID))
    distance = 1 + spread + int(chance.expovariate(1 / 60))
    price = MIDDLE_PRICE + distance if side == ASK else MIDDLE_PRICE - distance
    return Step("limit", order, side, price, chance.randint(1, 300) * LOTS_PER_UNIT)


def resting_flow(count: int, seed: int) -> Iterator[Step]:
    chance = random.Random(seed)
    return (passive_step(chance, order, 20) for order in range(1, count + 1))


def seeded_flow(count: int, seed: int, depth: int = 1_000, placed: int = 0) -> list[Step]:
    """About `depth` orders stay open; 3% of steps take, 8% reduce, and the rest place or cancel."""
    chance = random.Random(seed)
    flow: list[Step] = []
    resting: list[Step] = []
    while len(flow) < count:
        luck = chance.random()
        if luck < 0.03:
            placed += 1
            side = chance.choice((ASK, BID))
            price = MIDDLE_PRICE + (20 if side == BID else -20)
            flow.append(Step("ioc", placed, side, price, chance.randint(1, 100) * LOTS_PER_UNIT))
        elif luck < 0.11 and resting:
            flow.append(Step("reduce", chance.choice(resting).order, amount=LOTS_PER_UNIT // 100))
        elif chance.random() < len(resting) / (2 * depth):
            index = chance.randrange(len(resting))
            resting[index], resting[-1] = resting[-1], resting[index]
            flow.append(Step("cancel", resting.pop().order))
        else:
            placed += 1
            resting.append(passive_step(chance, placed))
            flow.append(resting[-1])
    return flow


def read_flow(path: Path) -> list[Step]:
    """A CSV file, gzipped or not, with the columns action, ref, side, price and amount."""
    line = 1
    try:
        with path.open("rb") as file:
            is_gzip = file.peek(2)[:2] == b"\x1f\x8b"
            data = (gzip.open(file) if is_gzip else file).read(FLOW_BYTES_MAX + 1)  # noqa: SIM115
        if len(data) > FLOW_BYTES_MAX:
            raise ValueError(f"the file is over {FLOW_BYTES_MAX} bytes")
        text = decode_text(data).lstrip()
        delimiter = max(",;\t|", key=text[:200].count)
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
        header = [name.strip().lower() for name in next(reader, [])]
        if not set(_COLUMNS) <= set(header):
            raise ValueError(f"the first row must name the columns {', '.join(_COLUMNS)}")
        flow: list[Step] = []
        numbers: dict[str, int] = {}
        for row in reader:
            line = reader.line_num
            if any(cell.strip() for cell in row):
                cells = dict(zip(header, map(str.strip, row), strict=False))
                flow.append(_step([cells.get(name, "") for name in _COLUMNS], numbers))
        if not flow:
            raise ValueError("there are no orders")
    except (ValueError, OSError, EOFError, csv.Error) as error:
        raise click.BadParameter(f"{path}, line {line}: {error}", param_hint="--flow") from None
    return flow


def _step(cells: list[str], numbers: dict[str, int]) -> Step:
    action, ref, side, price, amount = cells
    action, side = action.lower(), side.lower()
    if action in ("limit", "ioc"):
        if side not in _SIDES:
            raise ValueError(f"the side {side!r} is not buy or sell")
        if ref in numbers:
            raise ValueError(f"an earlier order has the ref {ref!r}")
        numbers[ref] = len(numbers) + 1
        ticks, lots = _positive("price", price, MONEY_PREC), _positive("amount", amount, STOCK_PREC)
        return Step(action, numbers[ref], _SIDES[side], ticks, lots)
    if action not in ("reduce", "cancel"):
        raise ValueError(f"the action {action!r} is not limit, ioc, reduce or cancel")
    if ref not in numbers:
        raise ValueError(f"no earlier order has the ref {ref!r}")
    lots = _positive("amount", amount, STOCK_PREC) if action == "reduce" else 0
    return Step(action, numbers[ref], amount=lots)


def _positive(name: str, text: str, prec: int) -> int:
    try:
        value = parse_decimal(text, prec)
    except ValueError as error:
        raise ValueError(f"the {name} {text!r} {error}") from None
    if value <= 0:
        raise ValueError(f"the {name} {text!r} must be above 0 at {prec} decimal places")
    return value
