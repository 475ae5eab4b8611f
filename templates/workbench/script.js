// The pages work without this script. It keeps a form and its page in step, computes a what-if in
// place, and offers names.
const address = new URL(location.href);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}
const find = (selector, within = document) => within.querySelector(selector);
const [FORM, RESULT] = [".what-if > form", ".what-if > section"];
let turn = 0; // counts the what-ifs, so that an earlier one never shows after a later one
let touched = false; // whether the analyst has gone back into the form since it was sent
let shownQuery = location.search;

addEventListener("formdata", ({ formData }) => {
  for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
}, true);

// After Back, a browser would fill in what was chosen on leaving, which is not what the page shows.
addEventListener("pageshow", ({ persisted }) => {
  if (!persisted && performance.getEntriesByType("navigation")[0].type !== "back_forward") return;
  setTimeout(() => [...document.forms].forEach((form) => (form.reset(), form.classList.remove("edited"))));
});
addEventListener("popstate", () => location.search === shownQuery || location.reload());
addEventListener("input", ({ target }) => {
  target.form?.classList.add("edited");
  if (target.dataset.offers) offer(target);
});
for (const kind of ["input", "pointerdown", "keydown"]) {
  addEventListener(kind, ({ target }) => (touched ||= Boolean(target.closest?.(FORM))));
}

addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.matches(FORM) || event.submitter?.value === "save") return;
  event.preventDefault();
  shownQuery = `?${new URLSearchParams(new FormData(form, event.submitter))}`;
  history.pushState(null, "", shownQuery);
  touched = false;
  form.classList.remove("edited");
  form.querySelectorAll(".fault, .offers").forEach((each) => each.remove());
  form.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
  find(RESULT).textContent = `${find(RESULT).dataset.busy ?? ""} …`;
  compute(++turn);
});

// Show the page of the address, and wait for its result. What is being typed stays.
async function compute(own, loaded = false) {
  try {
    if (!loaded && !(await renew(own))) return;
    while (find("progress")) {
      // The server answers when the what-if is finished, or else after a moment.
      const [bar, status] = [find("progress"), find("[role=status]")];
      const answer = await fetch(bar.dataset.source);
      const { finished, done, total } = answer.ok ? await answer.json() : { finished: true };
      if (own !== turn || (finished && !(await renew(own)))) return;
      if (!total) continue;
      Object.assign(bar, { max: total, value: done });
      status.textContent = status.dataset.text.replace("DONE", done).replace("TOTAL", total);
    }
  } catch {
    if (own === turn) location.reload(); // the browser says that the server is gone
  }
}

async function renew(own) {
  const answer = await fetch(location.href);
  const page = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (own !== turn) return false;
  if (!find(RESULT, page)) {
    find(RESULT).replaceChildren(...(find("main", page) ?? page.body).childNodes);
    return answer.status === 503 && renew(own); // a run is writing, and the server has waited
  }
  document.title = page.title;
  find("[autofocus]", page)?.removeAttribute("autofocus");
  for (const part of ["#navigation", "h1", RESULT, ...(touched ? [] : [FORM])]) {
    find(part)?.replaceWith(find(part, page));
  }
  if (!touched) (find("[aria-invalid]") ?? find(RESULT)).focus();
  return true;
}

// Below a field of names, offer what its last entry could mean.
async function offer(field) {
  const typed = field.value;
  const [, earlier, last] = typed.match(/^(.*[,;]\s*|)(.*)$/);
  const source = `${field.dataset.offers}&${new URLSearchParams({ q: last })}`;
  await new Promise((go) => setTimeout(go, 200));
  if (field.value !== typed) return;
  const offers = last.trim() ? await (await fetch(source)).json().catch(() => []) : [];
  if (field.value !== typed || document.activeElement !== field) return;
  const list = Object.assign(document.createElement("div"), { className: "offers" });
  for (const { entry, text } of offers) {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: text });
    button.onclick = () => ((field.value = earlier + entry), list.remove(), field.focus());
    list.append(button);
  }
  find(".offers")?.remove();
  field.parentElement.after(list);
}

if (find("progress")) compute(turn, true);
