// Enters the code that a message's link has brought in the fragment, if the link is this page's.
addEventListener("DOMContentLoaded", () => {
  const marker = document.querySelector('input[name="mtan.link"]');
  const [, tag, name] = marker?.value.match(/^(\S+) (.*)$/) ?? [];
  const field = marker?.form?.elements.namedItem(name);
  if (!field || !location.hash.startsWith(`#${tag}.`)) return;
  const code = location.hash.slice(tag.length + 2);
  history.replaceState(null, "", location.pathname + location.search);
  field.value = decodeURIComponent(code);
  // As Enter does. With more to fill in, the form waits for that.
  const { form } = marker;
  if (form.checkValidity()) form.requestSubmit(form.querySelector("button:not([type=reset]), [type=submit]"));
});
