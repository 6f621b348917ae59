"""Proofs of liabilities"""

from tapebook.engine.accounts.keys import READ
from tapebook.gateway.api.backend import proofs
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.parameters import ID

_SEQUENCE = Param("sequence", ID, None, proofs.SEQUENCE.note)


@SIGNED.query("proof:report", _SEQUENCE)
def report(source: Source, sequence: int | None) -> Json:
    """The signed report of a [proof of liabilities](proofs.md). Its amounts are strings."""
    return proofs.report(source, sequence)


@SIGNED.query("proof:mine", _SEQUENCE, permission=READ, weight=proofs.reads_a_file)
def mine(source: Source, user: int, sequence: int | None) -> Json:
    """The proof that the report counts your `balances`, in all of your accounts."""
    return proofs.get(source, user, sequence)
