// Building the page. Text goes in only as text: the page's policy forbids any markup from a string.

export const byId = (id) => document.getElementById(id);

/** Make an element. `name` is like "p.muted", and children may be text, elements or nothing. */
export function make(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  element.append(...children.filter(Boolean));
  return element;
}

export const icon = (name, tone = name) => make(`span.icon.icon-${name}.${tone}`);

/** A button that is off while its work runs, and says how that went. */
export function button(text, work, { about, look } = {}) {
  const element = make(look ? `button.${look}` : "button", text);
  element.type = "button";
  if (about) element.ariaLabel = `${text.replace("…", "")} ${about}`;
  element.onclick = async () => {
    element.disabled = true;
    await attempt(work);
    element.disabled = false;
  };
  return element;
}

export async function attempt(work) {
  try {
    const outcome = await work();
    if (outcome?.message) say(outcome.message);
  } catch (error) {
    say(error.message, "bad");
  }
}

let silence;
export function say(text, tone = "info") {
  Object.assign(byId("said"), { textContent: text, className: `notice ${tone}`, hidden: false });
  clearTimeout(silence);
  silence = setTimeout(() => Object.assign(byId("said"), { hidden: true }), 8000);
}

export function field(label, properties) {
  const input = Object.assign(make("input"), properties);
  const ticked = input.type === "checkbox";
  return [ticked ? make("label.tick", input, label) : make("label", label, input), input];
}

/** Ask, and do the work on a yes. If that fails, the dialog stays with what was typed. */
export function ask(title, parts, verb, work, look = "primary") {
  const dialog = byId("dialog");
  const problem = Object.assign(make("p.notice.bad"), { hidden: true, role: "alert" });
  const [yes, no] = [make(`button.${look}`, verb), button("Cancel", () => dialog.close())];
  const form = make("form", make("h2", title), ...parts, problem, make("div.buttons", no, yes));
  form.onsubmit = async (event) => {
    event.preventDefault();
    yes.disabled = true;
    try {
      const outcome = await work();
      dialog.close();
      if (outcome?.message) say(outcome.message);
    } catch (error) {
      Object.assign(problem, { textContent: error.message, hidden: false });
    }
    yes.disabled = false;
  };
  dialog.replaceChildren(form);
  dialog.showModal();
}

/**
 * Show a list, keeping each row whose `look` is as before. A row that was made anew between
 * the press and the release of a button would swallow the click.
 */
export function showRows(parent, items, look, build) {
  const known = new Map([...parent.children].map((row) => [row.look, row]));
  const rows = items.map((item) => {
    const key = JSON.stringify(look(item));
    return known.get(key) ?? Object.assign(build(item), { look: key });
  });
  for (const row of [...parent.children]) if (!rows.includes(row)) row.remove();
  rows.forEach((row, number) => {
    if (parent.children[number] !== row) parent.insertBefore(row, parent.children[number] ?? null);
  });
}

/** Write a time on the site's clock, with the day unless that is today. */
export function moment(time, timeZone) {
  const day = (date) => date.toLocaleDateString(undefined, { timeZone });
  const date = new Date(time);
  const clock = date.toLocaleTimeString(undefined, { timeZone, timeStyle: "short" });
  return day(date) === day(new Date()) ? clock : `${day(date)} ${clock}`;
}
