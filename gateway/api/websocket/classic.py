"""The WebSocket API with the original server's habits. It only translates."""

from contextlib import suppress
from typing import Any

from tapebook.gateway.api.backend import klines, parameters
from tapebook.gateway.api.methods import Face, Source
from tapebook.gateway.api.params import Custom, Param, Scope
from tapebook.gateway.api.websocket.methods import WEBSOCKET
from tapebook.gateway.api.websocket.parameters import LIMIT

CLASSIC_WEBSOCKET = Face("classic websocket")


def _known_of(names: Param) -> Param:
    def parse(value: Any, scope: Scope) -> list[str] | None:
        if len(value) > parameters.NAMES_MAX or not all(isinstance(each, str) for each in value):
            raise names.kind.mismatch()
        known = []
        for each in value:
            with suppress(ValueError):
                known += names.kind.parse([each], scope)
        return None if value and not known else list(dict.fromkeys(known))

    return Param(names.name, Custom(names.kind.description, parse), rest=True)


def _lenient(method: str, param: Param) -> Param:
    if param.rest and method.endswith(".subscribe") and method != "depths.subscribe":
        return _known_of(param)
    return parameters.LIMIT if param is LIMIT else param


def _klines(source: Source, series: klines.Series, start: int, end: int, interval: int) -> object:
    return klines.kline(source, series, start, end and end + 1, interval)


for _name, _method in WEBSOCKET.methods.items():
    _params = [_lenient(_name, each) for each in _method.params]
    _handler = _klines if _name == "kline.query" else _method.handler
    CLASSIC_WEBSOCKET.alias(_name, _method.varied(_params, _handler))
