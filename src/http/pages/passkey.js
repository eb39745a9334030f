const decode = (text) =>
  Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (sign) => sign.charCodeAt(0));
const encode = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");

async function fetchOptions(form) {
  const request = { method: "POST", headers: { Accept: "application/json" }, body: new URLSearchParams() };
  const { gui } = await (await fetch(form.getAttribute("action"), request)).json();
  return gui.elements.find(({ name }) => name === "passkey.options").value;
}

async function askDevice({ create, get }) {
  const publicKey = create ?? get;
  publicKey.challenge = decode(publicKey.challenge);
  for (const named of [publicKey.user ?? [], publicKey.allowCredentials ?? [], publicKey.excludeCredentials ?? []].flat()) {
    named.id = decode(named.id);
  }
  const credential = await navigator.credentials[create ? "create" : "get"]({ publicKey });
  const response = {};
  const parts = create ? ["attestationObject"] : ["authenticatorData", "signature", "userHandle"];
  for (const part of ["clientDataJSON", ...parts]) {
    if (credential.response[part]) response[part] = encode(credential.response[part]);
  }
  return { id: credential.id, rawId: encode(credential.rawId), type: credential.type, response };
}

let asking = false;
addEventListener("submit", async (event) => {
  const { target: form, submitter: button } = event;
  if (button?.name !== "passkey.start") return;
  event.preventDefault();
  if (asking) return;
  asking = true;
  const { "passkey.options": options, "passkey.response": response } = form.elements;
  try {
    response.value = JSON.stringify(await askDevice(JSON.parse(options.value || (await fetchOptions(form)))));
  } catch (error) {
    // The server explains it in the user's language, and makes a new challenge.
    Object.assign(response, { name: button.name, value: error.name });
  }
  options.disabled = true;
  HTMLFormElement.prototype.submit.call(form);
});
addEventListener("pageshow", ({ persisted }) => persisted && location.replace(document.forms[0].action));
