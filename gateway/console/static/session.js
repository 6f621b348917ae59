// Who is signed in. The key is kept for this tab only.

import { byId, note } from "./dom.js";
import { Mistake, inWords } from "./parts/words.js";
import { signedCall } from "./signed.js";

const REFUSED = 11;

// It sends "change" whenever the socket has been admitted, or the key is gone.
export class Session extends EventTarget {
  key = JSON.parse(sessionStorage.getItem("key"));

  constructor(socket) {
    super();
    this.socket = socket;
    const dialog = byId("sign-in");
    const form = dialog.firstElementChild;
    form.dismiss.onclick = () => dialog.close();
    dialog.onclose = () => form.reset();
    form.onsubmit = (event) => {
      event.preventDefault();
      this.signIn(Object.fromEntries([...new FormData(form)].map(([name, text]) => [name, text.trim()])));
    };
    byId("session").onclick = () => (this.key ? this.#signOut() : this.ask());
    socket.on("open", () => this.#resume());
    this.#keep(this.key);
  }

  ask(reason = "") {
    note(byId("sign-in-error"), reason, true);
    if (!byId("sign-in").open) byId("sign-in").showModal();
  }

  async signIn(key) {
    try {
      if (!Object.values(key).every(Boolean)) throw new Mistake("Give all three parts of the key.");
      await signedCall(key, "spots:user");
      // With no WebSocket a trader must still be able to cancel. The token is then tried when it opens.
      if (this.socket.isOpen) await this.socket.call("server.auth", key.token, "console");
    } catch (failure) {
      return this.ask(inWords(failure));
    }
    byId("sign-in").close();
    this.#keep(key);
  }

  call(method, params) {
    return signedCall(this.key, method, params);
  }

  async #resume() {
    if (!this.key) return;
    try {
      await this.socket.call("server.auth", this.key.token, "console");
      this.#keep(this.key);
    } catch (failure) {
      if (failure.code !== REFUSED) return this.socket.reconnect();
      this.#keep(null);
      this.ask("The key is no longer valid.");
    }
  }

  #signOut() {
    this.#keep(null);
    this.socket.reconnect(); // a connection stays its user's
  }

  #keep(key) {
    this.key = key;
    sessionStorage.setItem("key", JSON.stringify(key));
    byId("session").textContent = key ? "Sign out" : "Sign in";
    this.dispatchEvent(new Event("change"));
  }
}
