"""The config file as people save and type it: read right, or refused with the cause."""

import codecs

import pytest

from tapebook.gateway.config.address import Address
from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.reading import FILE_BYTES_MAX, read_config
from tapebook.gateway.config.schema import AssetSettings, MarketSettings

TOML = """\
# Café
[assets]
BTC = { prec_save = 20, prec_show = 8 }
USDT = { prec_save = 20, prec_show = 8 }

[markets.BTCUSDT]
stock = "BTC"
money = "USDT"
stock_prec = 8
money_prec = 2
min_amount = "0.001"
"""
JSON = """\
{
  "debug": true, "log": {"path": "/var/log/café", "num": 1, "num": 2}, "svr": {"bind": []},
  "assets": [
    {"name": "BTC", "prec_save": 20, "prec_show": 8},
    {"name": "USDT", "prec_save": 20, "prec_show": 8, "remark": "a dollar"}
  ],
  "markets": [
    {
      "name": "BTCUSDT",
      "stock": {"name": "BTC", "prec": 8},
      "money": {"name": "USDT", "prec": 2},
      "min_amount": "0.001"
    }
  ]
}
"""
LAST_LINE = 'min_amount = "0.001"\n'


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "my config (2)"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_config(path)

    return read


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def assert_is_the_sample(config):
    assert config.assets == {"BTC": AssetSettings(20, 8), "USDT": AssetSettings(20, 8)}
    assert config.markets == {"BTCUSDT": MarketSettings("BTC", "USDT", 8, 2, 4, "0.001")}


def refusal(read, content):
    with pytest.raises(ConfigError) as caught:
        read(content)
    message = str(caught.value)
    assert "my config (2): " in message and message.isprintable()
    return message


@pytest.mark.parametrize("text", [TOML, JSON], ids=["toml", "json"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(read, text, line_end):
    text = text.replace("\n", line_end)
    encodings = (
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "gbk",
    )
    saved = [text.encode(each) for each in encodings]
    saved += [codecs.BOM_UTF16_BE + text.encode("utf-16-be"), text.rstrip(), text + "\x1a"]

    for content in saved:
        assert_is_the_sample(read(content))


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        *(
            (text, '"0.001"', new)
            for text in (TOML, JSON)
            for new in ("0.001", "1e-3", '" 0.0010"')
        ),
        *((text, "20", new) for text in (TOML, JSON) for new in ('"20"', "20.0")),
        (TOML, '"BTC"', "'BTC ' # the coin"),
        (JSON, '"BTC"', '" BTC "'),
        (JSON, '"min_amount"', '"Min_Amount"'),
    ],
    ids=lambda value: value[:12],
)
def test_other_spellings_of_a_value_read_the_same(read, text, old, new):
    assert_is_the_sample(read(changed(text, old, new)))


@pytest.mark.parametrize("text", [TOML, JSON], ids=["toml", "json"])
def test_a_number_without_quotes_keeps_every_digit(read, text):
    digits = "12345678.123456789012345678"

    assert read(changed(text, '"0.001"', digits)).markets["BTCUSDT"].min_amount == digits


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "min_amount",
            "min_ammount",
            "BTCUSDT.min_ammount is not a setting; the nearest is min_amount",
        ),
        ("[markets.", "[Market.", "Market is not a setting; the nearest is markets"),
        (LAST_LINE, "fee_user = 1", "fee_user is not a setting there; it belongs at the top"),
        ("# Café", 'dialect = "classic"', "dialect is not a setting there; it belongs in [rpc]"),
        ("# Café", "min_amount = 1", "it belongs in [markets.NAME]"),
        ('stock = "BTC"\n', "", "markets.BTCUSDT.stock is missing"),
        ('"BTC"', '"btc"', "markets.BTCUSDT: there is no asset 'btc'"),
        ('"BTC"', "7", "markets.BTCUSDT.stock: must be a string in quotes"),
        ('"0.001"', '"0,001"', "min_amount: '0,001' is not a decimal number; write it as in 0.001"),
        ('"0.001"', "nan", "min_amount: 'NaN' is not a decimal number"),
        ('"0.001"', "true", "min_amount: must be a number"),
        ("stock_prec = 8", "stock_prec = 0.0001", "stock_prec: 0.0001 is not a whole number"),
        ("stock_prec = 8", "stock_prec = 19", "stock_prec + money_prec is 21, more than USDT's"),
        ("[markets.BTCUSDT]", "[[markets]]", "markets must be a table, such as [markets.NAME]"),
        ("BTCUSDT", '"\\u001b[31m"', r"'markets.\x1b[31m': a name has"),
        ("# Café", 'timezone = "asia/tokyo"', "the nearest is Asia/Tokyo"),
        ("# Café", "fee_user = -1", "fee_user must be at least 0"),
        ("# Café", 'rpc.dialect = "viabtc"', "rpc.dialect must be one of: main, classic"),
        (
            "# Café",
            'rpc.address = "http://127.0.0.1:80"',
            "rpc.address: 'http://127.0.0.1:80' is not",
        ),
        ("# Café", 'web.certificate = "a\\u0000"', "web.certificate: has a NUL character"),
        ("# Café", "```toml", "line 1, column 1); remove the Markdown fence"),
        ("# Café", "// Café", "a comment starts with #"),
        ('"BTC"', "BTC", "line 7, column 9); a text needs double quotes"),
        ("# Café", "rpc.address = 127.0.0.1:8080", "a text needs double quotes"),
        ('"BTC"', "“BTC”", "retype the character U+201C left double quotation mark"),
        ('= "BTC"', '=\xa0"BTC"', "retype the character U+00A0 no-break space"),
        ('stock = "BTC"', 'stock: "BTC"', "write key = value"),
        ('"BTC"', "", "the value is missing"),
        ('"BTC"', '"BTC",', "a line does not end with a comma"),
        *(('"0.001"', each, "write a number as in") for each in ("0,001", ".001", "0.1%")),
        ("BTCUSDT", "BTC/USDT", "a name with / or : needs quotes"),
        (LAST_LINE, LAST_LINE * 2, "line 12, column 21); it is set twice"),
        (LAST_LINE, "[markets.BTCUSDT]", "it is set twice"),
        ("# Café", 'web.certificate = "C:\\Users\\me"', "backslashes in single quotes"),
        pytest.param('"0.001"', "[" * 5000, "nested", id="deep"),
    ],
)
def test_a_slip_in_toml_is_named(read, old, new, cause):
    assert cause in refusal(read, changed(TOML, old, new))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"prec": 2', '"prec": 2, "prec": 4', "markets[0].money has 'prec' twice"),
        ('"0.001"', '"0.001", "MIN_AMOUNT": "1"', "markets[0] has 'min_amount' twice"),
        ('"debug": true', '"assets": []', "the file has 'assets' twice"),
        ('"USDT"', '"BTC"', "assets[1]: 'BTC' is listed twice"),
        (
            "min_amount",
            "minAmount",
            "markets[0]: 'minamount' is not a setting; the nearest is min_amount",
        ),
        ("prec_show", "prec_shwo", "the nearest is prec_show"),
        ('"debug": true', '"fee_user": 1', "fee_user can only be set in a TOML config"),
        ('"prec_save": 20, ', "", "assets[0] has no 'prec_save'"),
        ('"BTC"', "null", "assets[0].name must be a name in quotes"),
        (
            '{"name": "BTC", "prec": 8}',
            '"BTC"',
            "markets[0].stock must be an object with name and prec",
        ),
        ('"markets": [', '"markets": {}, "old": [', "markets must be a list"),
        ('"0.001"', "NaN", "min_amount: must be a number"),
        ('"0.001"', "{}", "min_amount: must be a number"),
        (
            "{",
            "// Café\n{",
            "valid JSON: Expecting value: line 1 column 1 (char 0); JSON has no comments",
        ),
        ("{", "```json\n{", "remove the Markdown fence"),
        ('"0.001"', '"0.001",', "comma"),
        ('"BTC"', "'BTC'", "JSON needs double quotes"),
        ('"debug"', "debug", "needs double quotes"),
        ('"BTC"', "“BTC”", "U+201C"),
    ],
)
def test_a_slip_in_json_is_named(read, old, new, cause):
    assert cause in refusal(read, changed(JSON, old, new))


def test_json_may_set_all_that_an_asset_or_a_market_has(read):
    text = JSON.replace('"prec_show": 8', '"accounts": [0, 1]')

    config = read(changed(text, '"0.001"', '0, "fee_prec": 6, "account": 1, "taker_fee": 0.01'))

    assert config.assets["BTC"] == AssetSettings(20, None, (0, 1))
    assert config.markets["BTCUSDT"] == MarketSettings("BTC", "USDT", 8, 2, 6, "0", 1, "0.01")


def test_a_value_in_a_code_page_is_not_guessed(read):
    content = (TOML + '[web]\ncertificate = "café.pem"').encode("cp1252")

    assert "web.certificate: has a byte of some code page" in refusal(read, content)


@pytest.mark.parametrize("line", ["token = hunter2", 'token = "hunter2', 'token = "hunter2 x"'])
def test_a_refusal_does_not_repeat_a_secret(read, line):
    assert "hunter2" not in refusal(read, f"{TOML}[rpc]\n{line}")


def test_what_is_no_config_at_all_is_refused(read, tmp_path):
    assert "it names no asset" in refusal(read, "")
    assert "not valid TOML" in refusal(read, bytes(range(255, -1, -1)))
    assert f"over {FILE_BYTES_MAX} bytes" in refusal(read, "#" * (FILE_BYTES_MAX + 1))
    for path, cause in ((tmp_path, "Is a directory"), (tmp_path / "none", "No such file")):
        with pytest.raises(ConfigError, match=cause):
            read_config(path)


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        *((each, "127.0.0.1:8080") for each in ("8080", ":8080", " 127.0.0.1:8080 ")),
        *((each, each) for each in ("localhost:0", "[::1]:65535", "my-host.internal:80")),
    ],
)
def test_an_address_is_a_host_and_a_port_or_only_a_port(text, shown):
    assert str(Address.parse(text)) == shown


@pytest.mark.parametrize(
    "text",
    [
        "",
        "localhost",
        "127.0.0.1",
        "::1",
        "::1:80",
        "*:80",
        "a:65536",
        "a:-1",
        "a:80/",
        "a b:80",
        "a:８０",
    ],
)
def test_what_only_looks_like_an_address_is_refused(text):
    with pytest.raises(ValueError, match="is not HOST:PORT"):
        Address.parse(text)
