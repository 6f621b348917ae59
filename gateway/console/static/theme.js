// Light or dark: the device's choice, until the button is pressed.

import { byId } from "./dom.js";

export function startTheme() {
  const root = document.documentElement.dataset;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  if (localStorage.theme) root.theme = localStorage.theme;
  prefersDark.onchange = () => dispatchEvent(new Event("theme"));
  byId("theme").onclick = () => {
    const isDark = root.theme ? root.theme === "dark" : prefersDark.matches;
    localStorage.theme = root.theme = isDark ? "light" : "dark";
    dispatchEvent(new Event("theme"));
  };
}
