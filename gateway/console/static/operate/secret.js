// Shows a new key's secrets, once. They leave the page with the dialog, and are stored nowhere.

import { button, element } from "../dom.js";
import { ask } from "../parts/ask.js";
import { saveFile } from "../parts/save.js";

export function showSecret({ user_id, access_key, secret_key, token }) {
  const save = () => saveFile(`key-of-user-${user_id}.json`, "application/json", `${JSON.stringify({ access_key, secret_key, token }, null, 2)}\n`);
  return ask({
    title: `The new key of user ${user_id}`,
    text: "The secret key and the token are shown only now. Pass them on by a safe way. If they are lost, revoke the key and make another.",
    facts: [["Access key", access_key, "code"], ["Secret key", secret_key, "code"], ["Key’s token", token, "code"]],
    content: [element("div", "", button("Save as a file", save))],
    back: "I have kept them",
  });
}
