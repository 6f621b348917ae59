"""Users"""

from tapebook.engine.commands import ResumeUser, SetUserFees, SuspendUser
from tapebook.engine.market import Market
from tapebook.engine.money import PREC_MAX, format_decimal
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import MARKET, USER
from tapebook.gateway.api.backend.shapes import Json, seconds
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source

_RATE = p.Decimal(lambda scope: PREC_MAX, f"{PREC_MAX} places", p.RATE)


@MAIN.write(
    "user.set_fees",
    *(USER, MARKET.optional(None, "null means every market without rates of its own for the user")),
    *(p.Param(name, _RATE, None, "null removes both") for name in ("taker", "maker")),
)
def set_fees(user: int, market: Market | None, taker: int | None, maker: int | None) -> SetUserFees:
    """Sets the rates of the user's next public orders. Gives `"success"`.

    A rate that such a market's `fee_prec` cannot hold is error 1.
    """
    if (taker is None) != (maker is None):
        raise invalid("taker and maker: give both rates, or null for both")
    return SetUserFees(user, "" if market is None else market.name, taker, maker)


@MAIN.write("user.suspend", USER)
def suspend(user: int) -> SuspendUser:
    """Cancels the user's orders, stops and pending positions. Gives `"success"`.

    New ones, locks, negative updates and transfers out then get error 23.
    """
    return SuspendUser(user)


@MAIN.write("user.resume", USER)
def resume(user: int) -> ResumeUser:
    """Ends a suspension. Gives `"success"`."""
    return ResumeUser(user)


@MAIN.query("user.query", USER)
def query(source: Source, user: int) -> Json:
    """`suspended`; `fees`, a list of `market`, `taker` and `maker`; and `cancel_at`, which is when
    the dead man's switch is due, or null."""
    state = source.state
    return {
        "suspended": user in state.suspended,
        "fees": [
            {
                "market": name or None,
                "taker": format_decimal(taker, PREC_MAX),
                "maker": format_decimal(maker, PREC_MAX),
            }
            for name, (taker, maker) in sorted(state.user_fees.get(user, {}).items())
        ],
        "cancel_at": seconds(state.cancel_at[user]) if user in state.cancel_at else None,
    }
