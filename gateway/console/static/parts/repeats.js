// An answer can come within a double click. Its second half must not then place another order, cancel
// the row that has moved up, or confirm the next question. Nor must an Enter that is held down.

const ACTING = 'form button:not([type="button"]), td button';

function ignore(event) {
  event.preventDefault();
  event.stopPropagation();
}

export function ignoreRepeats() {
  addEventListener("click", (event) => event.detail > 1 && event.target.closest(ACTING) && ignore(event), { capture: true });
  addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && ignore(event), { capture: true });
}
