// Who is signed in. The token stays in this tab, and every change of it is a "change" event.

class Session extends EventTarget {
  admin = false;
  // ended is when and why the CN last refused the token.
  ended = null;

  get token() {
    return sessionStorage.getItem("token") ?? "";
  }

  begin(token) {
    this.#change(token, null);
  }

  end(cause) {
    this.#change("", cause ? { cause, time: new Date() } : null);
  }

  #change(token, ended) {
    sessionStorage.setItem("token", token);
    this.ended = ended;
    this.dispatchEvent(new Event("change"));
  }
}

export const session = new Session();
