// Without HTTPS there is no clipboard, and the text is left selected.
document.querySelector("#copy").addEventListener("click", async event => {
  const field = document.querySelector("textarea");
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    event.target.textContent = "Copied";
  } catch {
    event.target.textContent = "Selected: now copy it";
  }
});

// The back/forward cache keeps a page as it was left, and the visitor may sign out before it returns.
addEventListener("pagehide", () => document.querySelector("textarea").value = "");
addEventListener("pageshow", event => event.persisted && location.reload());
