"""Every way to change one member of a JSON document."""

import json

_MARK = "@here@"
# As JSON text, so that they can be what `json.dumps` would never write.
_STRANGERS = (
    "null", "true", "0", "-1", "1.5", "1e400", "9" * 5000, '""', '"0"', '"x"', '"\\ud800"', "[]",
    "[[]]", "{}", '{"BTC":"1"}',
)  # fmt: skip


def tampered(document):
    """Texts, none of which is the document."""
    texts = {
        json.dumps(whole).replace(json.dumps(_MARK), text) for whole, text in _anywhere(document)
    }
    return sorted(texts - {json.dumps(document)})


def _anywhere(value):
    """The value with a mark somewhere in it, and the text for that place."""
    yield from ((_MARK, text) for text in (*_STRANGERS, *_near_misses(value)))
    if isinstance(value, dict):
        for name in value:
            yield from ((value | {name: inner}, text) for inner, text in _anywhere(value[name]))
    elif isinstance(value, list):
        for n in range(len(value)):
            for inner, text in _anywhere(value[n]):
                yield [*value[:n], inner, *value[n + 1 :]], text


def _near_misses(value):
    text = json.dumps(value)
    if isinstance(value, int):
        return [str(value + 1), f'"{value}"', f"{value}.0", f"{value}e0", f"-{value}", f"0{value}"]
    if isinstance(value, str):
        other_digit = value[:-1] + ("2" if value[-1] == "1" else "1")
        spellings = [other_digit, value[:-1], value.upper(), value + "0", value + ".0", "left"]
        spellings += [value + "\n", "right", value.replace("1", "١")]
        spellings += [before + value for before in ("0", "+", "-", " ")]
        return [value, *map(json.dumps, spellings)]
    if isinstance(value, list):
        others = [value[::-1], value[1:], value[:-1], value + value[-1:], value * 40]
        return map(json.dumps, others)
    others = [value | {extra: amount} for extra in ("XRP", "__proto__") for amount in "01"]
    for name in value:
        rest = {key: each for key, each in value.items() if key != name}
        others += [rest, rest | {name.swapcase(): value[name]}]
    twice = [json.dumps({name: value[name]})[:-1] + ", " + text[1:] for name in value]
    return [*map(json.dumps, others), *twice, text[:-1], text + text]
