// Who is signed in, as the portal says. Every change is a "change" event.

import { token as askPortal } from "../assets/site/site.js";

class Session extends EventTarget {
  admin = false;
  token = "";
  // ended is when and why the CN last refused the token.
  ended = null;

  // resume asks the portal, and announces a token that is new.
  async resume() {
    const token = await askPortal();
    if (token !== this.token) this.#change(token, null);
  }

  end(cause) {
    this.#change("", { cause, time: new Date() });
  }

  #change(token, ended) {
    this.token = token;
    this.ended = ended;
    this.dispatchEvent(new Event("change"));
  }
}

export const session = new Session();
