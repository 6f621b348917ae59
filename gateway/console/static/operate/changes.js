// Every change of the operator's: it asks first, and is safe to send twice.
//
// A change gets an Idempotency-Key when it is first asked about. From its sending until the exchange
// has said what became of it, it is kept in the tab with that key, so it outlives a reload too.

import { button, byId, element, note } from "../dom.js";
import { when } from "../figures.js";
import { ask } from "../parts/ask.js";
import { Mistake, attempt } from "../parts/words.js";
import { freshId } from "../requests.js";
import { callText, fetchOwn } from "./calls.js";
import { showSecret } from "./secret.js";

export const ONCE_ONLY_ID = Symbol("stands in a call's parameters for the change's own key");
const KEY_KEPT_SECONDS = 600;
const REPEAT_UPDATE = "repeat update";
const UNAVAILABLE = 3;

const unanswered = () => JSON.parse(sessionStorage.unanswered ?? "[]");

function keep(change, isInDoubt) {
  sessionStorage.unanswered = JSON.stringify([...unanswered().filter(({ key }) => key !== change.key), ...(isInDoubt ? [change] : [])]);
}

async function send(change, pressed) {
  const wasSent = unanswered().some(({ key }) => key === change.key);
  change.time ??= Date.now() / 1000;
  keep(change, true);
  try {
    const result = await fetchOwn("call", change.call, { "Idempotency-Key": change.key });
    keep(change, false);
    return result;
  } catch (failure) {
    // A repeat that was turned away at the door says nothing of the first.
    const isInDoubt = failure.isInDoubt || (wasSent && (failure.status !== 200 || failure.code === UNAVAILABLE));
    keep(change, isInDoubt);
    if (failure.message === REPEAT_UPDATE) throw new Mistake("This was done before, with the same reason and reference. Nothing more has moved.");
    if (isInDoubt) note(pressed, "Send again");
    throw Object.assign(failure, { advice: isInDoubt ? "The change may have been made. Sending it again will not make it twice." : "Nothing was changed." });
  } finally {
    showUnanswered();
    dispatchEvent(new Event("changed"));
  }
}

async function confirm(change, question) {
  const result = await ask({ ...change.question, ...question, act: (_, pressed) => send(change, pressed) });
  if (result?.secret_key) await showSecret(result);
  return result;
}

function sendAgain(change) {
  const isOld = Date.now() / 1000 - change.time > KEY_KEPT_SECONDS && !change.isOnceOnly;
  const safety = isOld
    ? "The exchange remembers a change for ten minutes, which have passed. Look whether it was done before you send it again."
    : "If it was done then, it will not be done twice.";
  return confirm(change, { text: [`This was sent at ${when(change.time)}, and no answer came. ${safety}`, change.question.text].flat(), answers: ["Send again"] });
}

// Gives the call's result, or throws Withdrawn. `question` is for parts/ask.js. `adds` says that a second
// one would not just repeat the first's effect, so the same call is taken for the one that is in doubt.
export function change(question, method, params, adds = false) {
  const filled = (id) => callText(method, params.map((each) => (each === ONCE_ONLY_ID ? id : each)));
  const [key, meaning] = [freshId(), filled("")];
  const earlier = adds && unanswered().find((each) => each.meaning === meaning);
  if (earlier) return sendAgain(earlier);
  return confirm({ question, key, meaning, call: filled(key), isOnceOnly: method.startsWith("asset.") && adds });
}

export function showUnanswered() {
  const changes = unanswered();
  const item = (change) => {
    const again = button("Send again", () => attempt(byId("doubt-note"), () => sendAgain(change).then(() => "")));
    const forget = button("Forget", () => {
      keep(change, false);
      showUnanswered();
    });
    return element("li", "", element("span", "", `${when(change.time)}: ${change.question.title.replace(/\?$/, "")}`), element("span", "actions", again, forget));
  };
  byId("doubts").hidden = !changes.length;
  byId("unanswered").replaceChildren(...changes.map(item));
}
