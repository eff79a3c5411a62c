// The Doors page: a tile for each door, and the latest taps.

import { call, may, request, state } from "./api.js";
import { ask, button, byId, field, icon, make, moment, showRows } from "./parts.js";

const REMEMBERED = 200;
const LISTED = 8;
// These two ask for no opening, so they are no refusal.
const NEUTRAL = { desk: "At the desk", lock_command: "Locked" };

/** Newest first. */
let taps = [];
let photo = { tap: null, url: null };

const when = (time) => moment(time, state.site.time_zone);
const who = (tap) => tap.person ?? "Unknown tag";
const toneOf = (tap) => (NEUTRAL[tap.code] ? "info" : tap.decision === "Open" ? "good" : "bad");

export function takeTap(tap) {
  const others = taps.filter((each) => each.id !== tap.id);
  taps = [tap, ...others].sort((a, b) => b.id - a.id).slice(0, REMEMBERED);
}

export async function loadTaps() {
  for (const tap of await call("GET", `/events?kind=tap&limit=${REMEMBERED}`)) takeTap(tap);
  if (taps.length) await loadPhoto(taps[0]);
}

export function showDoors() {
  const doors = state.site.doors.map((name) => state.doors.get(name)).filter(Boolean);
  doors.sort((a, b) => !a.lock - !b.lock);
  const look = (door) => [door.name, door.lock, may("reception")];
  showRows(byId("tiles"), doors, look, tile);
  doors.forEach((door, number) => {
    fill(byId("tiles").children[number], door);
  });
  showLatest();
  const earlier = taps.slice(1, LISTED);
  showRows(byId("taps"), earlier, (tap) => [tap, when(tap.time)], tapRow);
}

function tile(door) {
  const path = `/doors/${encodeURIComponent(door.name)}`;
  const about = { about: door.name };
  const hold = () => {
    const limits = { type: "number", value: 30, min: 1, max: 1440, required: true };
    const [label, minutes] = field("Minutes", limits);
    const work = () => call("POST", `${path}/hold`, { minutes: minutes.valueAsNumber });
    ask(`Hold ${door.name} unlocked`, [label], "Hold", work);
  };
  const buttons = make(
    "div.buttons",
    button("Unlock", () => call("POST", `${path}/unlock`), about),
    button("Hold…", hold, about),
    button("Lock", () => call("POST", `${path}/lock`), about),
  );
  const works = door.lock && may("reception");
  return make("section.card", make("h2", door.name), make("div.lines"), works && buttons);
}

function fill(element, door) {
  const alarm = state.alarms.findLast((each) => each.door === door.name);
  const tap = taps.find((each) => each.door === door.name);
  const lines = [
    lockLine(door),
    contactLine(door),
    alarm && ["warning", "bad", `${when(alarm.time)}  ${alarm.reason}`],
    tap && [toneOf(tap), toneOf(tap), `${when(tap.time)}  ${who(tap)}`],
  ];
  const shown = lines
    .filter(Boolean)
    .map(([name, tone, text]) => make("p", icon(name, tone), text));
  element.querySelector(".lines").replaceChildren(...shown);
  element.classList.toggle("alarmed", Boolean(alarm));
}

function lockLine(door) {
  if (!door.online) return ["bad", "bad", "Offline"];
  if (!door.lock) return ["tags", "muted", "Online, desk"];
  if (door.unlocked && door.held_until && !state.site.evacuation) {
    return ["unlocked", "good", `Unlocked until ${when(door.held_until)}`];
  }
  if (door.unlocked) return ["unlocked", "good", "Online, unlocked"];
  return ["locked", ...(door.lockdown ? ["bad", "Online, lockdown"] : ["plain", "Online, locked"])];
}

function contactLine(door) {
  if (door.problem) return ["warning", "bad", door.problem];
  if (door.open === null) return null;
  return ["doors", ...(door.open ? ["warning", "Standing open"] : ["plain", "Shut"])];
}

function showLatest() {
  const [tap] = taps;
  byId("latest").className = `card ${tap ? toneOf(tap) : ""}`;
  if (!tap) {
    byId("latest").replaceChildren(make("h2", "No taps yet"));
    return;
  }
  if (photo.tap !== tap.id) loadPhoto(tap).catch(() => {});
  const look = [tap, photo.url, when(tap.time)];
  showRows(byId("latest"), [tap], () => look, latestCard);
}

function latestCard(tap) {
  const face = Object.assign(make("img.face"), { alt: `Photo of ${who(tap)}` });
  if (photo.url) face.src = photo.url;
  return make(
    "div",
    make("p.verdict", icon(toneOf(tap)), NEUTRAL[tap.code] ?? tap.decision),
    photo.url ? face : make("div.face", icon("people", "info")),
    make("h2", who(tap)),
    make("p", `${tap.door}${tap.direction ? ` (${tap.direction})` : ""}, ${when(tap.time)}`),
    make("p", tap.reason),
  );
}

async function loadPhoto(tap) {
  const show = (url) => {
    if (photo.url) URL.revokeObjectURL(photo.url);
    photo = { tap: tap.id, url };
  };
  // Never one person's face beside another's name.
  if (photo.tap !== tap.id) show(null);
  if (!tap.person) return;
  const picture = await (await request("GET", `/events/${tap.id}/photo`)).blob();
  if (photo.tap === tap.id) {
    show(picture.size ? URL.createObjectURL(picture) : null);
    if (state.site) showLatest();
  }
}

function tapRow(tap) {
  const mark = Object.assign(icon(toneOf(tap)), { role: "img", ariaLabel: tap.decision });
  const place = make("span.muted", `${when(tap.time)}  ${tap.door}`);
  return Object.assign(make("li", mark, make("span.grow", who(tap)), place), { title: tap.reason });
}
