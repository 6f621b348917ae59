"""Why the engine turned a command down. The numbers are stored, so none changes or is reused."""

from enum import Enum


class Refusal(Enum):
    INVALID_VALUE = 1
    UNKNOWN_ASSET = 2
    UNKNOWN_MARKET = 3
    UNKNOWN_INDEX = 4
    WRONG_ACCOUNT = 5
    NO_FEE_PRICE = 6
    INVALID_SETTING = 7
    NO_CALL = 8
    KEY_REUSED = 9
    REPEAT_UPDATE = 10
    BALANCE_NOT_ENOUGH = 11
    AMOUNT_TOO_SMALL = 12
    EMPTY_BOOK = 13
    KILLED = 14
    WOULD_CROSS = 15
    ORDER_NOT_FOUND = 16
    USER_NOT_MATCH = 17
    INVALID_STOP_PRICE = 18
    NO_REASONABLE_PRICE = 19
    MARKET_NOT_OPEN = 20
    API_KEY_NOT_FOUND = 21
    NOT_PERMITTED = 22
    UNKNOWN_CONTRACT = 23
    STALE_INDEX = 24
    HOUSE_CANNOT_COVER = 25
    POSITION_NOT_FOUND = 26
    INVALID_LIMITS = 27
