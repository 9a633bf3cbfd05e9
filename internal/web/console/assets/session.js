// Who is signed in: by the portal's cookie, or by a pasted token, which stays in this tab and outranks it.
// Every change is a "change" event.

class Session extends EventTarget {
  admin = false;
  // ended is when and why the CN last refused the token.
  ended = null;
  // provider names where people sign in, if they can.
  provider = null;
  #fromPortal = "";

  get token() {
    return sessionStorage.getItem("token") || this.#fromPortal;
  }

  get hasPortals() {
    return this.#fromPortal !== "";
  }

  get isPortals() {
    return this.token !== "" && this.token === this.#fromPortal;
  }

  // resume asks the portal, and announces a token that is new.
  async resume() {
    const response = await fetch("portal/token", { signal: AbortSignal.timeout(20_000) });
    if (!response.ok) throw new Error(`The answer was HTTP ${response.status}.`);
    const before = this.token;
    this.provider = response.headers.get("Cairn-Sign-In");
    this.#fromPortal = await response.text();
    if (this.token !== before) this.dispatchEvent(new Event("change"));
  }

  forgetPortal() {
    this.#fromPortal = "";
  }

  begin(token) {
    this.#change(token, null);
  }

  end(cause) {
    if (this.isPortals) this.forgetPortal();
    this.#change("", cause ? { cause, time: new Date() } : null);
  }

  #change(token, ended) {
    sessionStorage.setItem("token", token);
    this.ended = ended;
    this.dispatchEvent(new Event("change"));
  }
}

export const session = new Session();
