"""The check of a proof of liabilities, in a real browser."""

import json

from tests.replay.proofs import forgeries
from tests.replay.proofs.vector import PROOF, PROOF_TEXT, REPORT, REPORT_TEXT, tampered_pairs
from tests.support.console import (
    LARGEST_USER,
    cut_off,
    expect,
    press,
    question,
    saved_text,
    sign_in,
)
from tests.support.proofs import as_text, fault_of, publish

_FAULTS = """async (pairs) => {
  const { checkProof } = await import("/console/static/proof.js");
  const fault = (e) => (e.constructor.name === "ProofError" ? e.message : Promise.reject(e));
  return Promise.all(pairs.map((pair) => checkProof(...pair).then(() => null, fault)));
}"""


def faults(page, pairs):
    return page.evaluate(_FAULTS, [[*map(as_text, pair)] for pair in pairs])


def test_the_browser_passes_and_fails_what_the_command_does(visit):
    page = visit()
    odd_names = forgeries.parent(
        forgeries.leaf(1, 1, {"constructor": "0." + "0" * 29 + "1", "10": "1" + "0" * 59}),
        forgeries.leaf(1, 2, {"9": "100", "a": "1", "B": "1"}),
    )
    enveloped = [{"jsonrpc": "2.0", "id": -1.5, "result": each} for each in (PROOF, REPORT)]
    sound = [(PROOF_TEXT, REPORT_TEXT), enveloped, forgeries.files(odd_names, 1)]

    assert faults(page, sound) == [fault_of(*each) for each in sound] == [None] * 3
    assert all(faults(page, [*tampered_pairs(), ("[" * 200_000, REPORT), (REPORT, PROOF)]))
    for name, (attack, words) in forgeries.ATTACKS.items():
        found = faults(page, attack())
        assert [*map(bool, found)] == [bool(fault_of(*pair)) for pair in attack()], name
        assert any(words in each for each in found if each), name


def test_one_button_checks_a_users_proof_and_saves_its_files(venue, visit):
    page, user = visit(viewport={"width": 360, "height": 740}), LARGEST_USER - 1
    press(page, "Check my proof")
    expect(page.locator("#proof")).to_contain_text("Sign in to check")
    sign_in(page, venue, user, ["read"], BTC="1234.5000000000000001")
    report = publish(venue)

    press(page, "Check my proof")

    expect(question(page).get_by_role("heading")).to_have_text("Your balances are counted")
    for text in (user, report["root"], report["public_key"], "1,234.5000000000000001", "unproven"):
        expect(question(page)).to_contain_text(str(text))
    assert cut_off(page) == []
    saved = [saved_text(page, question(page), f"Save the {each}") for each in ("proof", "report")]
    assert [*map(json.loads, saved)] == [venue.call("proof.get", user), report]


def test_a_false_proof_or_anothers_is_shown_to_fail_and_can_be_kept(venue, visit, user):
    page = visit()
    sign_in(page, venue, user, BTC="1")
    venue.deposit(user + 1, BTC="2")
    publish(venue)
    own, other = (venue.call("proof.get", each) for each in (user, user + 1))
    lies = {"not the sum of": own | {"balances": other["balances"]}, "and you are user": other}
    told = list(lies.values())

    def relay(route):
        if "proof:mine" not in route.request.post_data:
            return route.continue_()
        return route.fulfill(json={"jsonrpc": "2.0", "id": 1, "result": told.pop(0)})

    page.route(lambda url: "/api/endpoint" in url, relay)
    for words, lie in lies.items():
        press(page, "Check my proof")

        expect(question(page).get_by_role("heading")).to_have_text("The check has failed")
        expect(question(page)).to_contain_text(words)
        assert json.loads(saved_text(page, question(page), "Save the proof")) == lie
        press(question(page), "Close")
        expect(page.locator("dialog.question")).to_have_count(0)
