"""A client of the signed API, written from its document alone: it imports nothing of ours."""

import base64
import hashlib
import hmac
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from urllib.parse import quote, urlencode

from websockets.sync.client import connect

from tests.support.raw_http import post


def signed_query(key, host, path="/api/endpoint", age=0, **extra):
    moment = datetime.now(UTC) - timedelta(seconds=age)
    fields = {
        "Timestamp": moment.strftime("%Y-%m-%dT%H:%M:%S"),
        "SignatureVersion": "1",
        "SignatureMethod": "HmacSHA256",
        "AccessKey": key["access_key"],
        **extra,
    }
    lines = ["GET", host, path, urlencode(sorted(fields.items()), quote_via=quote)]
    mac = hmac.new(key["secret_key"].encode(), "\n".join(lines).encode(), hashlib.sha256)
    return fields | {"Signature": base64.b64encode(mac.digest()).decode()}


def request(method, **params):
    return json.dumps({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})


def signed_post(key, host, method, **params):
    """A whole HTTP/1.1 request."""
    query = urlencode(signed_query(key, host)) if key else ""
    line = f"POST /api/endpoint?{query} HTTP/1.1"
    return post(request(method, **params).encode(), f"Host: {host}", line=line)


def exact(text):
    return json.loads(text, parse_float=Decimal)


class Signer:
    """`web` is an httpx client of the web port. With no key it signs nothing."""

    def __init__(self, web, key=None, user=None):
        self.web = web
        self.host = web.base_url.netloc.decode()
        self.key = key
        self.id = user

    def query(self, path="/api/endpoint", **extra):
        return signed_query(self.key, self.host, path, **extra) if self.key else extra

    def post(self, body, query=None, **options):
        query = self.query() if query is None else query
        return self.web.post("/api/endpoint", params=query, content=body, **options)

    def call(self, method, **params):
        response = self.post(request(method, **params))
        assert response.status_code == 200 and "error" not in response.json(), response.text
        return exact(response.text)["result"]

    def error(self, method, **params):
        """The HTTP status, the error's code, and its cause."""
        response = self.post(request(method, **params))
        assert "result" not in response.json(), response.text
        error = response.json()["error"]
        return response.status_code, error["code"], error["data"]

    def websocket(self, query=None, **options):
        query = self.query("/ws/endpoint") if query is None else query
        url = f"{'wss' if 'ssl' in options else 'ws'}://{self.host}/ws/endpoint?{urlencode(query)}"
        return connect(url, proxy=None, open_timeout=60, **options)

    def buy(self, quantity, at=None, **more):
        return self.call("spots:createOrder", order=order("LONG", quantity, at, **more))

    def sell(self, quantity, at=None, **more):
        return self.call("spots:createOrder", order=order("SHORT", quantity, at, **more))

    def balance(self, asset):
        shown = self.call("spots:accounts")[asset]
        return str(shown["available"]), str(shown["frozen"])


def order(direction, quantity, at=None, symbol="BTC_USDT", **more):
    kind = {"type": "MARKET"} if at is None else {"type": "LIMIT", "price": at}
    return {"symbol": symbol, "direction": direction, "quantity": quantity, **kind, **more}
