"""Commands to rows and back. A row is a command's fields, in order."""
# Compiled by mypyc.

from typing import Any, Final

from tapebook.engine import commands as c
from tapebook.engine.commands import Command
from tapebook.engine.importing import records as carried
from tapebook.engine.terms import ON_FALL, RULES_VERSION
from tapebook.journal.errors import DataError, NewerFormatError

# A command's place in this list is its stored kind, so the list only ever grows at its end.
COMMAND_TYPES: Final[list[Any]] = [
    c.SetRules,
    c.SetOptions,
    c.SetAsset,
    c.SetMarket,
    c.SetIndex,
    c.UpdateBalance,
    c.LockBalance,
    c.UnlockBalance,
    c.Transfer,
    c.PutOrder,
    c.AmendOrder,
    c.CancelOrder,
    c.CancelOrders,
    c.CancelAllOrders,
    c.PutStop,
    c.CancelStop,
    c.CancelAllStops,
    c.StartCall,
    c.ExecuteCall,
    c.Halt,
    c.Resume,
    c.SelfDeal,
    c.SetIndexPrice,
    c.CreateKey,
    c.RevokeKey,
    c.RecordMetric,
    c.SendMessage,
    c.RequestSnapshot,
    c.Idempotent,
    c.SetContract,
    c.PassTime,
    c.PutSignedOrder,
    c.OpenPosition,
    c.SettlePosition,
    c.CancelPosition,
    c.AppendMargin,
    c.SetPositionLimits,
    c.Signed,
    c.PutPublicOrder,
    c.CancelPublicOrders,
    c.AmendPublicOrder,
    c.CancelAllPublicOrders,
    c.ClearMarket,
    c.Retire,
    c.CancelAfter,
    c.DebitLocked,
    c.HouseTransfer,
    c.SetUserFees,
    c.SuspendUser,
    c.ResumeUser,
    c.HaltContract,
    c.ResumeContract,
    c.CloseContract,
    c.CancelNamedOrder,
    c.ReplacePublicOrder,
    c.ExpireIndex,
    c.FireSwitch,
    carried.BeginImport,
    carried.CarryBalances,
    carried.CarryMarks,
    carried.CarryOpenOrders,
    carried.CarryDeals,
    carried.CarryEndedOrders,
    carried.CarryChanges,
    carried.EndImport,
    c.RequestProof,
    c.PublishProof,
]

_KINDS: Final = {command_type: kind for kind, command_type in enumerate(COMMAND_TYPES)}
_WIDTHS: Final[list[int]] = [len(each._fields) for each in COMMAND_TYPES]
# A last field named `command` holds another command, stored as (kind, row).
_WRAPS: Final[list[bool]] = [each._fields[-1:] == ("command",) for each in COMMAND_TYPES]
# The only field of each of these holds records of another type.
_HOLDS: Final[dict[type, Any]] = {
    carried.CarryBalances: carried.BalanceRow,
    carried.CarryMarks: carried.MarkRow,
    carried.CarryOpenOrders: carried.OrderRow,
    carried.CarryDeals: carried.DealRow,
    carried.CarryEndedOrders: carried.OrderRow,
    carried.CarryChanges: carried.ChangeRow,
}
_HELD_TYPES: Final[list[Any]] = [_HOLDS.get(each) for each in COMMAND_TYPES]
# How many fields version 1 had. Later ones are left out while they have their defaults, so that
# its rows, and the digests of its states, stay as they were.
_FIRST_WIDTHS: Final = {
    _KINDS[c.SetOptions]: 2,
    _KINDS[c.SetMarket]: 10,
    _KINDS[c.SetIndex]: 3,
    _KINDS[c.SetContract]: 9,
    _KINDS[c.SetIndexPrice]: 2,
}
_KINDS_IN_VERSION_1: Final = _KINDS[c.Signed] + 1
_SET_RULES: Final = _KINDS[c.SetRules]
_make_tuple: Final[Any] = tuple.__new__


def kind_of(command: Any) -> int:
    return _KINDS[type(command)]


def to_row(kind: int, command: Any) -> Any:
    if not _WRAPS[kind]:
        return _trimmed(command, _FIRST_WIDTHS[kind]) if kind in _FIRST_WIDTHS else command
    inner_kind = kind_of(command[-1])
    return (*command[:-1], (inner_kind, to_row(inner_kind, command[-1])))


def is_of_version_1(command: Any) -> bool:
    """Whether a release that knows only version 1 of the rules can read it."""
    kind = kind_of(command)
    if isinstance(getattr(command, "business_id", 0), str):
        return False
    if isinstance(command, c.PutOrder) and command.option >= ON_FALL:
        return False
    if kind in _FIRST_WIDTHS:
        return len(to_row(kind, command)) == _FIRST_WIDTHS[kind]
    return kind < _KINDS_IN_VERSION_1 and (not _WRAPS[kind] or is_of_version_1(command[-1]))


def _trimmed(command: Any, width: int) -> Any:
    end = len(command)
    while end > width and command[end - 1] == command._field_defaults[command._fields[end - 1]]:
        end -= 1
    return command[:end]


def from_row(kind: int, row: Any) -> Command:
    if kind >= len(COMMAND_TYPES) or len(row) > _WIDTHS[kind]:
        raise DataError("the journal holds a command from a newer tapebook: upgrade tapebook")
    if kind == _SET_RULES and row[0] > RULES_VERSION:
        raise NewerFormatError("the journal's set of trading rules", row[0], RULES_VERSION)
    if _WRAPS[kind]:
        row = (*row[:-1], from_row(row[-1][0], row[-1][1]))
    elif _HELD_TYPES[kind] is not None:
        row = (tuple([_HELD_TYPES[kind](*each) for each in row[0]]),)
    command_type = COMMAND_TYPES[kind]
    # A full row skips the named tuple's interpreted constructor, which only fills in defaults.
    full = len(row) == _WIDTHS[kind]
    command: Command = _make_tuple(command_type, row) if full else command_type(*row)
    return command
