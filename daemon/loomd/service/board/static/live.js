// The board at /.
import { byId, el, setRows, tag, userText } from "./dom.js";
import { follow } from "./feed.js";
import { Overview } from "./overview.js";

const overview = new Overview(true);

follow((plan, { now, recent }) => {
  overview.show(plan, now);
  const rows = recent.map(({ time, status, summary, effect }) =>
    el(
      "li",
      {},
      el("time", {}, plan.clock.moment(time, now)),
      el("span", {}, status !== "accepted" && tag(status, status), userText(summary)),
      el("span", { class: "why" }, userText(effect ?? "")),
    ),
  );
  setRows(byId("events"), rows.length ? rows : [el("li", { class: "note" }, "No event since loomd started.")]);
});
