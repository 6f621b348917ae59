// A row of buttons, each of which shows the element whose id is its value.

import { byId, press } from "../dom.js";

export class Tabs {
  constructor(group, onShow) {
    this.shown = group.firstElementChild.value;
    for (const tab of group.children) {
      tab.onclick = () => {
        press(group, (this.shown = tab.value));
        for (const each of group.children) byId(each.value).hidden = each !== tab;
        onShow();
      };
    }
  }
}
