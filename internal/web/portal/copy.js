import { element } from "../site/site.js";

const button = element("#copy");
const field = element("textarea", HTMLTextAreaElement);

// Without HTTPS there is no clipboard, and the text is left selected.
button.addEventListener("click", async () => {
  field.select();
  try {
    await navigator.clipboard.writeText(field.value);
    button.textContent = "Copied";
  } catch {
    button.textContent = "Selected: now copy it";
  }
});
