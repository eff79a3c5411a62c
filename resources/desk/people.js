// The People page, for managers: finding, adding, editing and barring.

import { call } from "./api.js";
import { ask, attempt, button, byId, field, make, showRows } from "./parts.js";

const MOST = 50;
const FIELDS = {
  name: "Name",
  staff_number: "Staff number",
  email: "E-mail",
  phone: "Phone",
  valid_from: "Access from",
  valid_until: "Access until",
};

const shownValue = (person, name) =>
  [person[name], person[`${name}_time`]].filter(Boolean).join(" ");

export function loadPeople() {
  const text = byId("search").value;
  return attempt(async () => {
    const query = new URLSearchParams({ search: text, limit: MOST + 1 });
    const found = await call("GET", `/people?${query}`);
    if (text !== byId("search").value) return;
    const hint = found.length > MOST ? "Search to find the others." : "Nobody matches.";
    const items = found.length % (MOST + 1) ? found : [...found.slice(0, MOST), hint];
    const build = (item) => (item === hint ? make("li.muted", hint) : row(item));
    showRows(byId("people"), items, (item) => item, build);
  });
}

function row(person) {
  const until = person.valid_until && `until ${shownValue(person, "valid_until")}`;
  const about = [person.staff_number, ...person.groups, until].filter(Boolean).join(", ");
  const path = `/people/${person.id}/${person.barred ? "unbar" : "bar"}`;
  const toggle = () => call("POST", path).then(loadPeople);
  return make(
    "li",
    make("span.grow", make("strong", person.name), make("span.muted", about || "In no group")),
    person.barred && make("strong.bad", "Barred"),
    button("Edit…", async () => edit(await call("GET", `/people/${person.id}`)), {
      about: person.name,
    }),
    button(person.barred ? "Lift the bar" : "Bar", toggle, { about: person.name }),
  );
}

async function edit(person = { groups: [] }) {
  const lines = Object.entries(FIELDS).map(([name, label]) => {
    const placeholder = name.startsWith("valid") ? "No limit, or like 2027-03-31" : "";
    const value = shownValue(person, name);
    return field(label, { name, placeholder, defaultValue: value, required: name === "name" });
  });
  const groups = (await call("GET", "/groups")).map((name) =>
    field(name, { type: "checkbox", value: name, defaultChecked: person.groups.includes(name) }),
  );
  // Only what was changed here is sent, so that no change from elsewhere is undone.
  const turned = (on) =>
    groups
      .map(([, box]) => box)
      .filter((box) => box.checked === on && box.defaultChecked !== on)
      .map((box) => box.value);
  const save = async () => {
    const changed = lines.map(([, input]) => input).filter((i) => i.value !== i.defaultValue);
    const body = Object.fromEntries(changed.map((i) => [i.name, i.value.trim() || null]));
    if (person.id) {
      const moves = { add_groups: turned(true), remove_groups: turned(false) };
      await call("PATCH", `/people/${person.id}`, { ...body, ...moves });
    } else {
      await call("POST", "/people", { ...body, groups: turned(true) });
    }
    loadPeople();
  };
  const ticks = make("fieldset", make("legend", "Groups"), ...groups.map(([label]) => label));
  ask(person.name ?? "Add a person", [...lines.map(([label]) => label), ticks], "Save", save);
}

byId("search").oninput = loadPeople;
byId("add-person").onclick = () => attempt(edit);
