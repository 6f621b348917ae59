// Crediting or debiting a user, or paying them from the house.

import { byId, showOptions } from "../dom.js";
import { figure } from "../figures.js";
import { holding } from "../parts/balances.js";
import { readNumber } from "../parts/numbers.js";
import { Mistake, onSubmit } from "../parts/words.js";
import { ONCE_ONLY_ID, change } from "./changes.js";

const REASON_BYTES_MAX = 30;
const KINDS = {
  credit: { verb: "Credit", past: "Credited", to: "to", method: "asset.update", sign: "", reason: "deposit", text: "This adds money to the books, as a deposit does. The user can trade with it at once." },
  debit: { verb: "Debit", past: "Debited", to: "from", method: "asset.update", sign: "-", reason: "withdrawal", text: "This takes money off the books, as a withdrawal does. It sends nothing to a wallet." },
  pay: { verb: "Pay", past: "Paid", to: "from the house to", method: "asset.house_transfer", sign: "", reason: "payment", text: "This moves money that the house has earned to the user." },
};

export class Credit {
  #form = byId("credit");

  constructor() {
    this.#form.oninput = () => this.#label();
    onSubmit(this.#form, byId("credit-note"), () => this.#send());
  }

  show(facts) {
    this.facts = facts;
    const places = Object.entries(facts.assets).flatMap(([account, assets]) => Object.keys(assets).map((asset) => [holding(asset, account), `${account} ${asset}`]));
    showOptions(this.#form.asset, places);
    this.#label();
  }

  #label() {
    const kind = KINDS[this.#form.kind.value];
    this.#form.reason.placeholder = kind.reason;
    this.#form.send.textContent = kind.verb;
  }

  #readTexts(kind) {
    const { reason, reference } = this.#form;
    const texts = [reason.value.trim() || kind.reason, reference.value.trim()];
    if (new Blob([texts[0]]).size > REASON_BYTES_MAX) throw new Mistake(`The reason takes up to ${REASON_BYTES_MAX} bytes.`, reason);
    if (!/^[ -~]{0,128}$/.test(texts[1])) throw new Mistake("The reference takes up to 128 ASCII characters.", reference);
    return texts;
  }

  async #send() {
    const form = this.#form;
    const { user, assets, balances } = this.facts;
    const kind = KINDS[form.kind.value];
    const [account, asset] = form.asset.value.split(" ");
    const amount = await readNumber(form.amount, "The amount", { places: assets[account][asset].prec_save, unit: asset });
    const [reason, reference] = this.#readTexts(kind);
    const what = `${figure(amount)} ${asset} ${kind.to} user ${user}`;
    const facts = [
      ["Account", account],
      ["Available now", `${figure(balances[account]?.[asset]?.available ?? "0")} ${asset}`],
      ["Reason", reason],
      ["Reference", reference || "A new one"],
    ];
    const params = [user, Number(account), asset, reason, reference || ONCE_ONLY_ID, kind.sign + amount];
    await change({ title: `${kind.verb} ${what}?`, text: kind.text, facts, answers: [kind.verb] }, kind.method, params, true);
    form.amount.value = form.reference.value = "";
    return `${kind.past} ${what}.`;
  }
}
