// The front desk: logging in, the banners, and handing the stream's news to the pages.

import { call, follow, leave, loggedIn, logIn, may, state, wasEnded } from "./api.js";
import { loadTaps, showDoors, takeTap } from "./doors.js";
import { ask, attempt, button, byId, icon, make, moment, showRows } from "./parts.js";
import { loadPeople } from "./people.js";
import { loadRollCall } from "./roll-call.js";

// On a phone, more would push the roll call off the screen.
const mostAlarms = () => (innerWidth > 760 ? 3 : 1);
const URGENT = ["forced_open", "duress"];
const LOCKDOWN =
  "Everyone is refused, except people in groups that are exempt. " +
  "Only an administrator at the site's computer can end it.";

function page() {
  const wanted = location.hash.slice(1);
  return wanted === "roll-call" || (wanted === "people" && may("manager")) ? wanted : "doors";
}

function showPage() {
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== `${page()}-page`;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${page()}` ? "page" : null;
  }
  if (page() === "people") loadPeople();
}

function showFrame() {
  const { me, site, alarms } = state;
  document.title = `${alarms.length ? "Alarm! " : ""}${site.name}`;
  byId("desk").hidden = false;
  byId("site").textContent = site.name;
  byId("me").textContent = `${me.name}, ${me.role}`;
  byId("evacuation").hidden = !site.evacuation;
  byId("lockdown").hidden = !site.lockdown;
  byId("lock-down").disabled = site.lockdown;
  for (const part of document.querySelectorAll("[data-needs]")) {
    part.hidden = !may(part.dataset.needs);
  }
  const rank = (alarm) => URGENT.indexOf(alarm.code);
  const shown = [...alarms].sort((a, b) => rank(b) - rank(a) || b.id - a.id).slice(0, mostAlarms());
  const more = (alarm) => (alarm === shown.at(-1) ? alarms.length - shown.length : 0);
  const look = (alarm) => [alarm, more(alarm), me.role];
  showRows(byId("alarms"), shown, look, (alarm) => alarmBanner(alarm, more(alarm)));
}

function alarmBanner(alarm, more) {
  const about = [moment(alarm.time, state.site.time_zone), alarm.door, alarm.person];
  const text = `${about.filter(Boolean).join(", ")}${more ? `. And ${more} more.` : ""}`;
  const acknowledge = () => call("POST", `/alarms/${alarm.id}/acknowledge`);
  return make(
    "div.banner.alarm",
    icon("warning", "plain"),
    make("p", make("strong", alarm.reason), text),
    may("reception") && button("Acknowledge", acknowledge),
  );
}

let audio;
function sound() {
  // A browser allows sound only once someone has touched the page.
  if (!state.alarms.length || navigator.userActivation?.hasBeenActive === false) return;
  audio ??= new AudioContext();
  const tone = new OscillatorNode(audio, { frequency: 880, type: "triangle" });
  tone.frequency.setValueAtTime(660, audio.currentTime + 0.25);
  tone.connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.5);
}

/** Make a function that runs the work soon, and once for many calls. */
function soon(work, wait) {
  let timer = null;
  return () => {
    if (timer) return;
    timer = setTimeout(() => {
      timer = null;
      work();
    }, wait);
  };
}

const redraw = soon(() => {
  if (state.me && state.site) {
    showFrame();
    showDoors();
  }
}, 0);
// The roll call is kept up to date on every page, so that it is there if the network then fails.
const rereadRollCall = soon(loadRollCall, 5000);
const rereadRollCallNow = soon(loadRollCall, 300);
const rereadPeople = soon(loadPeople, 500);
const rereadTaps = soon(() => loadTaps().then(redraw, () => {}), 300);

function take(kind, data) {
  if (kind === "online" || kind === "offline") {
    byId("offline").hidden = kind === "online";
    document.body.classList.toggle("stale", kind === "offline");
    byId("desk").hidden = false;
    if (kind === "online") {
      rereadTaps();
      rereadRollCallNow();
    }
  } else if (kind === "door") {
    state.doors.set(data.name, data);
  } else if (kind === "event" || kind === "correction") {
    if (data.kind === "tap") takeTap(data);
    // A name may have been changed or erased.
    if (data.code === "changed" && data.person) rereadTaps();
    if (data.code === "changed" && page() === "people") rereadPeople();
    (page() === "roll-call" ? rereadRollCallNow : rereadRollCall)();
  } else {
    state[kind] = data;
    if (kind === "me") showPage();
  }
  redraw();
}

function start() {
  byId("login").hidden = true;
  byId("log-out").onclick = () => attempt(() => call("POST", "/logout").finally(leave));
  byId("lock-down").onclick = () => {
    const work = () => call("POST", "/lockdown");
    ask("Lock down the whole site?", [make("p", LOCKDOWN)], "Lock down", work, "danger");
  };
  addEventListener("hashchange", () => {
    showPage();
    if (page() === "roll-call") loadRollCall();
  });
  setInterval(sound, 4000);
  setInterval(rereadRollCall, 60000);
  setInterval(redraw, 60000);
  showPage();
  follow(take);
}

byId("login").onsubmit = async (event) => {
  event.preventDefault();
  const { operator, password } = event.target.elements;
  try {
    await logIn(operator.value, password.value);
  } catch (error) {
    Object.assign(byId("login-problem"), { textContent: error.message, hidden: false });
    password.select();
    return;
  }
  password.value = "";
  if (!byId("login").hidden) start();
};
// Another tab has logged in or out.
addEventListener("storage", () => location.reload());

if (loggedIn()) start();
else byId("login").hidden = false;
if (wasEnded()) {
  const textContent = "Your login has ended. Log in again, or ask the administrator.";
  Object.assign(byId("login-problem"), { textContent, hidden: false });
}
