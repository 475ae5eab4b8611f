// The pages work without this script. It only tidies addresses and shows progress in place.
const address = new URL(location.href);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

for (const form of document.forms) {
  form.addEventListener("formdata", ({ formData }) => {
    for (const [name, value] of [...formData]) if (value === "") formData.delete(name);
  });
}

async function follow(bar) {
  const status = document.querySelector("[role=status]");
  try {
    for (;;) {
      // The server answers when the what-if is finished, or else after a moment.
      const { finished, done, total } = await (await fetch(bar.dataset.source)).json();
      if (finished) break;
      if (!total) continue;
      Object.assign(bar, { max: total, value: done });
      status.textContent = status.dataset.text.replace("DONE", done).replace("TOTAL", total);
    }
  } catch {
    // The reloaded page says what went wrong.
  }
  location.reload();
}

document.querySelectorAll("progress").forEach(follow);
