// The roll call. Ticks are shared by everyone who has it open, and wait here while the network is down.

import { call, may, state, Unreachable } from "./api.js";
import { ask, byId, make, moment, say, showRows } from "./parts.js";

let inside = null;
/** By person: a tick, or its taking back, that the site has not taken yet. */
const unsent = new Map();
let turn = Promise.resolve();

const ticked = (person) => unsent.get(person.person_id)?.on ?? person.accounted_for;
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** One at a time, so that an old answer never replaces a newer one. */
export function loadRollCall() {
  turn = turn.then(exchange).then(show);
}

async function exchange() {
  try {
    inside = await call("GET", "/rollcall");
    for (const [id, tick] of [...unsent]) {
      await send(id, tick);
      if (unsent.get(id) === tick) unsent.delete(id);
    }
  } catch {
    for (const tick of unsent.values()) tick.late = true;
    if (unsent.size) setTimeout(loadRollCall, 3000);
  }
}

async function send(id, tick) {
  const person = inside.find((each) => each.person_id === id);
  // If they have gone in again since, they are missing again.
  if (person?.since !== tick.since) return;
  try {
    await call(tick.on ? "PUT" : "DELETE", `/rollcall/ticks/${id}?made_in=${tick.round}`);
    person.accounted_for = tick.on;
  } catch (error) {
    if (error instanceof Unreachable) throw error;
    say(error.message, "bad");
  }
}

function show() {
  if (!inside || !state.site) return;
  const missing = inside.filter((person) => !ticked(person)).length;
  const all = inside.length ? `All ${inside.length} ticked off` : "Nobody is known to be inside";
  byId("count").textContent = missing ? `${missing} of ${inside.length} missing` : all;
  byId("count").className = missing ? "bad" : "good";
  const words = folded(byId("find").value).split(/\s+/);
  const shown = inside.filter((person) => words.every((w) => folded(person.person).includes(w)));
  const late = (person) => Boolean(unsent.get(person.person_id)?.late);
  const look = (person) => [{ ...person, accounted_for: null }, late(person), may("reception")];
  showRows(byId("inside"), shown, look, (person) => row(person, late(person)));
  shown.forEach((person, number) => {
    byId("inside").children[number].querySelector("input").checked = ticked(person);
  });
}

function row(person, late) {
  const box = Object.assign(make("input"), { type: "checkbox", disabled: !may("reception") });
  box.onchange = () => {
    unsent.set(person.person_id, {
      on: box.checked,
      since: person.since,
      round: state.site.roll_call_round,
    });
    show();
    loadRollCall();
  };
  const since = moment(person.since, state.site.time_zone);
  const about = [person.note, person.staff_number, person.door, since].filter(Boolean).join(", ");
  const name = make("span.grow", make("strong", person.person), make("span.muted", about));
  return make("li", make("label.tick", box, name, late && make("span.warning", "Not sent yet")));
}

byId("find").oninput = show;
byId("start-over").onclick = () => {
  const text = make("p", "Every tick is taken back, for everyone who has the roll call open.");
  const work = () => call("DELETE", "/rollcall/ticks").then(() => unsent.clear());
  ask("Start the roll call over?", [text], "Start over", work, "danger");
};
