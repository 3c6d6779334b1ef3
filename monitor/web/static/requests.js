// Requests to the daemon. Addresses start with location.origin, since fetch refuses a page's URL that has a password.

export const LONG_MS = 30 * 60_000;
const SIGNED_OUT = "Your session has ended, so nothing was done. What you typed is still here: sign in, and then try again.";

// Resolves to the answer, which has an `error` if it was refused.
export async function post(path, body, type = "application/json", timeout = 20_000) {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), timeout);
  try {
    const content = type === "application/json" ? JSON.stringify(body) : body;
    const response = await fetch(location.origin + path, { method: "POST", headers: { "Content-Type": type }, body: content, signal: stop.signal });
    if (response.status === 401 && path !== "/api/login") return { error: SIGNED_OUT, signedOut: true };
    const isJson = response.headers.get("Content-Type")?.includes("json");
    return isJson ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "The daemon did not answer. Check whether it was done before you try again." };
  } finally {
    clearTimeout(timer);
  }
}
