// Asking first. Every question is a dialog of its own, which leaves the page when it closes.

import { button, element, pairs } from "../dom.js";
import { Withdrawn, onSubmit } from "./words.js";

let asked = 0;

// Gives what `act` makes of the answer's place in `answers`, or throws Withdrawn. If `act` fails, the
// dialog stays and says why. The focus starts in a field or on the way back, so that an Enter too many
// confirms nothing. With no `answers`, it only tells.
export function ask({ title, text = [], facts = [], content = [], answers = [], isGrave = false, back = "Back", act = (place) => place }) {
  const heading = element("h2", { id: `question-${++asked}` }, title);
  const status = element("p", { className: "note", role: "alert" });
  const buttons = answers.map((answer) => element("button", isGrave ? "primary grave" : "primary", answer));
  const form = element(
    "form",
    { className: "card", noValidate: true, autocomplete: "off" },
    heading,
    ...[text].flat().filter(Boolean).map((each) => element("p", "", each)),
    pairs(element("dl", "pairs"), facts),
    ...content,
    status,
    element("div", "actions", button(back, () => isActing || dialog.close()), ...buttons),
  );
  const dialog = element("dialog", "panel question", form);
  dialog.setAttribute("aria-labelledby", heading.id);
  let isActing = false;

  return new Promise((resolve, reject) => {
    const leave = () => {
      dialog.remove();
      if (!answers.length) resolve();
      else if (!isActing) reject(new Withdrawn());
    };
    dialog.addEventListener("cancel", (event) => isActing && event.preventDefault());
    dialog.onclose = leave;
    onSubmit(form, status, async (pressed) => {
      isActing = true;
      try {
        resolve(await act(buttons.indexOf(pressed), pressed));
        dialog.close();
      } catch (failure) {
        if (!dialog.open) reject(failure); // a browser lets a second Escape close any dialog
        throw failure;
      } finally {
        isActing = false;
      }
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}
