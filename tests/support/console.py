"""What a trader and an operator do on the console's pages."""

import pytest

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TOKEN = "operator"
MARKUP = "<img src=x onerror=alert(1)>"
LARGEST_USER = 2**63 - 1


def press(where, name):
    where.get_by_role("button", name=name, exact=True).click()


def question(page):
    """The dialog on top."""
    return page.locator("dialog.question[open]").last


def answer(page, title, choice):
    expect(question(page).get_by_role("heading")).to_have_text(title)
    press(question(page), choice)


def rows(page, table):
    return page.locator(f"{table} tbody tr")


def cells(page, table, text):
    return rows(page, table).filter(has_text=text).locator("td")


def type_in(page, form, **texts):
    """Fills a form's fields, and presses Enter in the last."""
    expect(page.locator(form)).not_to_have_attribute("aria-busy", "true")
    for name, text in texts.items():
        page.locator(f"{form} [name={name}]").fill(text)
    page.keyboard.press("Enter")


def offer_key(page, key):
    if not page.locator("#sign-in").is_visible():
        press(page, "Sign in")
    type_in(page, "#sign-in", **{name: key[name] for name in ("access_key", "secret_key", "token")})


def sign_in(page, server, user, permissions=("read", "trade"), **amounts):
    server.deposit(user, **amounts)
    key = server.call("apikey.create", user, permissions)
    offer_key(page, key)
    expect(page.locator("#user-id")).to_have_text(f"User {user}")
    return key


def choose(page, side, kind="Limit"):
    for name in (side, kind):
        page.get_by_role("radio", name=name, exact=True).check()


def place(page, side, amount, price=None, kind="Limit", **more):
    choose(page, side, kind)
    type_in(page, "#ticket", **more, **({"price": price} if price else {}), amount=amount)


def open_orders(server, user):
    """Each one's price and amount, newest first."""
    found = server.call("order.pending", user, 0, None, 0, 0, 100)["records"]
    return [(each["price"], each["amount"]) for each in found]


def saved_text(page, where, button):
    with page.expect_download() as saving:
        press(where, button)
    return saving.value.path().read_bytes().decode("utf-8-sig")


def lose_an_answer(page, method):
    """The next call of this method reaches the exchange, and its answer never comes back."""
    lost = []

    def relay(route):
        if lost or f'"{method}"' not in route.request.post_data:
            return route.continue_()
        lost.append(route.fetch())
        return route.abort()

    page.route(lambda url: "/api/endpoint" in url or url.endswith("/call"), relay)


_CUT_OFF = """() => {
  const found = [];
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (const range = new Range(); texts.nextNode(); ) {
    const text = texts.currentNode;
    range.selectNode(text);
    const { left, right, width } = range.getBoundingClientRect();
    // A book drops the levels that it has no room for, so there each is its own box.
    const last = text.parentNode.closest(".level > *")?.parentNode ?? document;
    for (let box = text.parentNode; width && box !== last; box = box.parentNode) {
      const hides = box.parentNode === last || getComputedStyle(box).overflowX !== "visible";
      const edges = box.getBoundingClientRect();
      if (hides && (left < edges.left - 1 || right > edges.right + 1)) found.push(text.data);
    }
  }
  return found;
}"""


def cut_off(page):
    """The texts that stick out of the side of the page, or of a box that hides the rest."""
    for _ in range(3):  # a table is fitted in the frame after its width changed
        page.evaluate("() => new Promise(requestAnimationFrame)")
    return page.evaluate(_CUT_OFF)
