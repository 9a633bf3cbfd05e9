// Calls to this CN, with the visitor's token.

export const session = {
  get token() { return sessionStorage.getItem("token") ?? ""; },
  set token(value) { sessionStorage.setItem("token", value); },
  admin: false,
};

export async function request(url, options = {}) {
  const headers = { Accept: "application/json" };
  if (session.token) headers.Authorization = "Bearer " + session.token;
  let response;
  try {
    response = await fetch(url, { ...options, headers });
  } catch {
    throw new Error("The node does not answer.");
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw Object.assign(new Error(refusal.description ?? response.statusText), { exception: refusal.name });
}

export const get = async (url, signal) => (await request(url, { signal })).json();

// A browser would read the identifiers "." and ".." as steps in the path, so
// those two go in the query.
export const about = (route, id) => /^\.\.?$/.test(id) ? `${route}/-?id=${id}` : `${route}/${encodeURIComponent(id)}`;

// repeat runs a step until the signal ends it, and passes each outcome to report.
export async function repeat(signal, pause, step, report) {
  while (!signal.aborted) {
    const failure = await step().then(() => null, error => error);
    if (!signal.aborted) report(failure);
    await new Promise(resolve => setTimeout(resolve, failure ? 2000 : pause));
  }
}
