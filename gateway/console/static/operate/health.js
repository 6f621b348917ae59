// The node's health conditions.

import { byId, element, note } from "../dom.js";
import { figure } from "../figures.js";

let shown = "";

// `lines` has `[tone, text, name]`, the worst first.
function show(lines) {
  if (shown === (shown = JSON.stringify(lines))) return; // or a screen reader would say it again each second
  byId("health").dataset.tone = lines[0][0];
  byId("conditions").replaceChildren(...lines.map(([tone, text, name]) => element("li", tone, text, ...(name ? [" ", element("code", "faint", name)] : []))));
}

export function showHealth({ conditions, sequence, is_leader }) {
  const line = ({ name, is_reason, text, detail }) =>
    [is_reason ? "error" : "warn", `${is_reason ? "Not ready" : "Warning"}: ${text}${detail && ` (${detail})`}.`, name];
  show(conditions.length ? conditions.map(line) : [["buy", "Nothing is wrong."]]);
  note(byId("node"), `${is_leader ? "Leader" : "Standby"}, at sequence ${figure(sequence)}`);
}

// The last good news must not stand while the node is silent.
export function showUnknownHealth(why) {
  show([["error", `The health is unknown, and the figures below are out of date. ${why}`]]);
  note(byId("node"), "");
}
