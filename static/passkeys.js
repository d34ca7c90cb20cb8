// Passkeys are an extra: each form that this file shows is hidden without it, and a mailed code always works.

/** @typedef {{ options: any, ceremony: string }} Ceremony */

/**
 * Posts a form's fields, and returns the server's JSON or throws its message.
 * @param {HTMLFormElement} form
 * @param {Record<string, string>} more
 * @returns {Promise<Ceremony>}
 */
async function call(form, more = {}) {
  const fields = Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value)]));
  const response = await fetch(String(form.dataset.endpoint), { method: "POST", body: new URLSearchParams({ ...fields, ...more }) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.message);
  return answer;
}

/**
 * @param {HTMLFormElement} form
 * @param {unknown} outcome An error, or the words for success.
 */
function tell(form, outcome) {
  const wasCancelled = outcome instanceof DOMException && outcome.name === "NotAllowedError";
  const status = form.querySelector("[role=status]");
  if (status) status.textContent = wasCancelled ? "No passkey was used." : outcome instanceof Error ? outcome.message : String(outcome);
}

/** @param {Credential | null} credential */
function toText(credential) {
  return JSON.stringify(/** @type {PublicKeyCredential} */ (credential).toJSON());
}

/** @param {HTMLFormElement} form */
function offerSignIn(form) {
  let pending = new AbortController();

  /** @param {CredentialMediationRequirement} mediation `conditional` waits in the browser's autofill. */
  async function signIn(mediation) {
    pending.abort();
    const { signal } = (pending = new AbortController());
    const { options, ceremony } = await call(form);
    const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(options);
    const credential = toText(await navigator.credentials.get({ publicKey, mediation, signal }));
    for (const [name, value] of Object.entries({ ceremony, credential })) {
      form.append(Object.assign(document.createElement("input"), { type: "hidden", name, value }));
    }
    form.submit();
  }

  async function waitInAutofill() {
    if (document.querySelector("[autocomplete~=webauthn]") && (await PublicKeyCredential.isConditionalMediationAvailable())) {
      // Nobody has asked for anything yet, so nobody is told if it ends.
      await signIn("conditional").catch(() => {});
    }
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    signIn("optional").catch((error) => (tell(form, error), waitInAutofill()));
  });
  waitInAutofill();
}

/** @param {HTMLFormElement} form */
function offerAdding(form) {
  async function add() {
    const { options, ceremony } = await call(form);
    const credential = await navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) });
    await call(form, { ceremony, credential: toText(credential) });
    form.querySelector("button")?.remove();
    tell(form, "Your passkey is added. Next time it takes one touch.");
    if ("reload" in form.dataset) location.assign(String(form.dataset.reload));
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    add().catch((error) => tell(form, error));
  });
}

if (typeof globalThis.PublicKeyCredential?.parseRequestOptionsFromJSON === "function") {
  for (const [id, offer] of Object.entries({ passkey: offerSignIn, "add-passkey": offerAdding })) {
    const form = document.getElementById(id);
    if (form instanceof HTMLFormElement) {
      form.hidden = false;
      offer(form);
    }
  }
}
