import json
from decimal import Decimal

import pytest

from tapebook.tools.importing.balances import COLUMNS, Reader
from tapebook.tools.importing.sheet import Sheet
from tests.support.server import CONFIG, tapebook

HEADER = "user_id,asset,balance\n"


def read(text, mark=None):
    return Reader(Sheet(text, COLUMNS), {"BTC": 8, "BCH": 8}, mark)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "5,BCH,12500.25",
        HEADER + '5,BCH,"12,500.25"\r\n\r\n,,\r\n',
        "sep=;\nUser ID;Asset;Balance\r5;bch;12.500,25\r",
        "Balances, as of today\n\nasset\tbalance\tnote\tuser_id\nBCH\t12\u00a0500,25\thi\t5\n",
        ',user_id,asset,balance,\n0,\'5, BCH ,="12500.25",\n# the end\n',
        HEADER + "5.0,BCH,1.250025E+04\n" + HEADER,
    ],
)
def test_a_row_is_read_as_people_and_spreadsheets_save_it(text):
    reader = read(text)

    assert (reader.doubts, [each[1:] for each in reader.credits]) == (
        [],
        [(5, "BCH", Decimal("12500.25"))],
    )


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("5,BCH,12,500.25", "it has 4 cells"),
        ("5,BCH", "it has 2 cells"),
        ('5,BCH,"1,234"', "can be read in two ways"),
        ("5,BCH,-1", "not a number of 0 or more"),
        ("5,BCH,", "not a number"),
        ("5,BCH,NaN", "not a number"),
        ("5,BCH,1.23457E+11", "written out in full"),
        ("5,BCH,0.000000001", "more than the 8 places"),
        ("5,BCH,1" + "0" * 30, "below 10^30"),
        ("5.5,BCH,1", "not a whole number"),
        (f"{2**63},BCH,1", "not a whole number"),
        ("Total,BCH,1", "user_id"),
        ("#N/A,BCH,1", "user_id"),
        ("5,ETH,1", "no 'ETH'"),
        ("1,BTC,2", "line 2 has this user and asset too"),
        ('5,BCH,"1\n6,BCH,2', "swallows the rows after it"),
    ],
)
def test_a_doubt_names_its_line(rows, cause):
    [(line, text)] = read(HEADER + "1,BTC,1\n\n" + rows).doubts

    assert line == 4 and cause in text


@pytest.mark.parametrize(
    ("rows", "lines", "cause"),
    [
        ('1,BTC,1,"VIP\n2,BTC,2,x\n3,BTC,3,y', [2], "swallows the rows"),
        ('1,BTC,1,"\n2,BTC,2,x\n3,BTC,3,"\n4,BTC,4,x', [2], "swallows the rows"),
        ("5,BCH,12,500.25", [2], "it may be '12,500.25'"),
        ("1,BTC,7,x\n2,BTC,7,\n5,BCH,12,000\n6,BCH,0,5", [4, 5], "it may be"),
        ('1,BTC,1.500,\n2,BTC,7,\n3,BTC,"0,5",', [2], "can be read in two ways"),
        ('1,BTC,1,"two lines,\nof, a, note"\n2,BTC,2,0\n3,BTC,3,x', [], ""),
        ("1,BTC,12,500\n2,BTC,2,7", [], ""),
        ("1,BTC,5,17", [], ""),
        ("1,BTC,5,17\n2,BTC,5,\n3,BTC,5,-2\n4,BTC,5,NULL\n5,BTC,5,3", [], ""),
        ("1,BTC,5,17\n2,BTC,5.5,\n3,BTC,5,", [], ""),
        ('1,BTC,5,"Ann Lee\n12 High St, Leeds, UK"', [], ""),
        ('1,BTC,1.200.000,\n2,BTC,"0,5",', [], ""),
    ],
)
def test_a_further_column_hides_no_row_and_no_part_of_a_balance(rows, lines, cause):
    doubts = read("user_id,asset,balance,note\n" + rows).doubts

    assert [each.line for each in doubts] == lines and all(cause in each.text for each in doubts)


def test_a_stray_quote_before_the_balance_gives_no_one_anothers():
    [(line, text)] = read('user_id,name,asset,balance\n1,"Ann,BTC,1\n2,"Bob",BTC,2').doubts

    assert line == 2 and "swallows the rows" in text


def test_an_exchange_whose_first_dialect_is_classic_takes_it_at_main(make_server, tmp_path):
    server = make_server(CONFIG + '[rpc]\ndialect = "classic"\n').start()
    (tmp_path / "file.csv").write_text(HEADER + "5,BTC,2")

    def run(url):
        return tapebook("import", "balances", tmp_path / "file.csv", "--url", url)

    assert "end it in /main instead" in run(server.url).stderr
    assert run(server.url + "main").returncode == 0
    assert server.call("balance.query", 5, "BTC")["BTC"]["available"] == "2"


def test_the_decimal_mark_is_one_for_the_whole_file():
    def amounts(*texts, mark=None):
        reader = read(
            "user_id;asset;balance\n"
            + "".join(f"{n};BTC;{each}\n" for n, each in enumerate(texts)),
            mark,
        )
        return [each.line for each in reader.doubts] or [each.amount for each in reader.credits]

    assert amounts("1.234", "7") == [2]
    assert amounts("1.234", mark=",") == [1234]
    assert amounts("1.234", "0,5") == [1234, Decimal("0.5")]
    assert amounts("1.234", "0.500") == [Decimal("1.234"), Decimal("0.5")]
    assert amounts("7", "1.5", "1,5") == [3, 4]


def test_nothing_is_credited_until_all_is_sound_and_then_only_once(server, tmp_path):
    def run(rows, *flags):
        (tmp_path / "file.csv").write_text(HEADER + rows, encoding="utf-16")
        return tapebook(
            "import", "balances", tmp_path / "file.csv", "--url", server.url, "--json", *flags
        )

    def total():
        return server.call("asset.summary", "BTC")["total"]

    many = "".join(f"{user},BTC,0.0000000000000001\n" for user in range(10, 1010)) + "1,BTC,0\n"
    doubted = run(many + "5,BTC,12,500.25")
    assert (doubted.returncode, total()) == (1, "0") and "line 1003:" in doubted.stderr
    assert (run(many, "--dry-run").returncode, total()) == (0, "0")
    server.call("asset.update", 10, 0, "BTC", "migration", 1, "0.0000000000000001")

    done = run(many + "5,BTC,2")

    assert json.loads(done.stdout)["totals"] == [
        {"asset": "BTC", "rows": 1002, "total": "2.0000000000001", "done_before": 1}
    ]
    assert (run(many + "5,BTC,2").returncode, total()) == (0, "2.0000000000001")
    changed = run("6,BTC,1\n5,BTC,3")
    assert (changed.returncode, total()) == (1, "2.0000000000001")
    assert "line 3: it was credited before, but with 2" in changed.stderr
