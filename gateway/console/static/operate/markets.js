// Each market's phase, and the changes that it allows.

import { button, byId, element } from "../dom.js";
import { figure, isZero } from "../figures.js";
import { Table } from "../parts/table.js";
import { attempt } from "../parts/words.js";
import { query } from "./calls.js";
import { change } from "./changes.js";

const ACTIONS = {
  "market.halt": ["Halt", "New orders and amendments will be refused. Open orders stay, and cancels still work.", "is halted"],
  "market.resume": ["Resume", "Orders will be taken and matched again.", "is open"],
  "call.start": ["Start auction", "Limit orders will rest without matching, and market orders will be refused, until the auction is executed.", "is in a call auction"],
  "call.execute": ["Execute auction", "All that crosses will trade at one price, and the market will reopen."],
  "market.retire": ["Retire", "Every order and stop will be cancelled, and the market will close for ever. This cannot be undone. Its history stays.", "is retired"],
};
const OFFERED = {
  open: ["market.halt", "call.start", "market.retire"],
  halted: ["market.resume", "call.start", "market.retire"],
  call: ["call.execute", "market.retire"],
  retired: [],
};
const TONES = { open: "buy", retired: "faint" };

async function losses(name) {
  const summary = await query("market.summary", name);
  return [["Orders to be cancelled", figure(summary.orders)], ["Stops to be cancelled", figure(summary.stop_asks + summary.stop_bids)]];
}

async function act(name, method) {
  const [verb, text, outcome] = ACTIONS[method];
  const isGrave = method === "market.retire";
  const title = `${verb}${method.startsWith("call.") ? " on" : ""} ${name}?`;
  const question = { title, text, facts: isGrave ? await losses(name) : [], answers: [isGrave ? "Retire for ever" : verb], isGrave };
  const { price, volume } = await change(question, method, [name]);
  if (outcome) return `${name} ${outcome}.`;
  return isZero(volume) ? "Nothing crossed." : `${figure(volume)} traded at ${figure(price)}.`;
}

export class Markets {
  constructor(venue) {
    const action = (name, method) =>
      button(ACTIONS[method][0], () => attempt(byId("phase-note"), () => act(name, method)), { ariaLabel: `${ACTIONS[method][0]}: ${name}` });
    const table = new Table(byId("phases"), [
      ["Market", "text", ([name]) => name],
      ["Phase", "text", ([, phase]) => element("span", `tag ${TONES[phase] ?? "warn"}`, phase)],
      ["", "", ([name, phase]) => OFFERED[phase].map((method) => action(name, method))],
    ]);
    const show = () => table.show([...venue.markets.values()].map((each) => [each.name, each.phase]), venue.setup ? "No markets are set up." : "Loading…");
    venue.addEventListener("change", show);
    show();
  }
}
