"""Contracts"""

from tapebook.engine.commands import CloseContract, HaltContract, ResumeContract
from tapebook.engine.contracts.records import Contract
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.parameters import CONTRACT


@MAIN.write("contract.halt", CONTRACT)
def halt(contract: Contract) -> HaltContract:
    """Refuses new positions. Those that are open or pending go on. Gives `"success"`."""
    return HaltContract(contract.name)


@MAIN.write("contract.resume", CONTRACT)
def resume(contract: Contract) -> ResumeContract:
    """Ends a halt. Gives `"success"`."""
    return ResumeContract(contract.name)


@MAIN.write("contract.close_all", CONTRACT)
def close_all(contract: Contract) -> CloseContract:
    """Settles every position at the index's last value, however old and with no spread, and drops
    the pending ones. Gives `"success"`."""
    return CloseContract(contract.name)
