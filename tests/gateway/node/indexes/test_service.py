from tests.support.server import CONFIG, wait_until

INDEXES = """
[indexes]
MANUAL = { prec = 2 }
LAST = { prec = 1, market = "BTCUSDT" }
BOTH = { prec = 3, product = ["MANUAL", "LAST"] }
"""


def test_each_kind_of_feed_journals_its_prices(source_url, make_server):
    server = make_server(CONFIG + INDEXES).start()

    def has_price(name, price):
        return lambda: server.call("index.query", name)["index"] == price

    assert server.call("index.list")["MANUAL"] == {"index": "0", "time": 0}
    assert server.call("index.set", "MANUAL", "2.519") == "success"
    server.call("market.self_deal", "BTCUSDT", "1", "100.19", 1)
    wait_until(has_price("BOTH", "251.251"))
    assert "`market`" in server.error("index.set", "LAST", "1")["data"]
    assert "cut to 2 decimal places" in server.error("index.set", "MANUAL", "0.001")["data"]
    assert "'NOPE' is not an index" in server.error("index.query", "NOPE")["data"]

    urls = [f"{source_url}/{path}" for path in ("say/41.999", "failing/1", "endless/1")]
    sources = ", ".join(f'{{ url = "{url}" }}' for url in urls)
    server.config_path.write_text(f"{CONFIG}{INDEXES}OUT = {{ prec = 2, sources = [{sources}] }}")
    assert server.call("config.update_index") == {"status": "success"}
    wait_until(has_price("OUT", "41.99"))
    assert server.call("market.status", "OUT_INDEX", 86400)["high"] == "41.99"

    server.kill()
    server.config_path.write_text(server.config_path.read_text().replace("/say/", "/failing/"))
    known = server.start().call("index.query", "OUT")
    wait_until(lambda: "sources[0] at 127.0.0.1 is left out" in server.log())
    assert known["index"] == "41.99"
    assert server.call("index.query", "OUT") == known
    assert server.stop() == 0


def test_a_refused_config_cannot_make_a_contracts_index_follow_a_market(make_server):
    contract = '[contracts.btcusdt]\nindex = "MANUAL"\nasset = "USDT"\n'
    server = make_server(CONFIG + INDEXES + contract).start()
    server.call("index.set", "MANUAL", "100")
    server.kill()

    following = INDEXES.replace("{ prec = 2 }", '{ prec = 2, market = "BTCUSDT" }')
    server.config_path.write_text(CONFIG + following)  # but a contract cannot be removed
    server.start().call("market.self_deal", "BTCUSDT", "1", "5", 1)

    wait_until(lambda: server.call("index.query", "LAST")["index"] == "5")
    assert server.call("index.query", "MANUAL")["index"] == "100"
    assert "indexes.MANUAL gets no prices" in server.log()
