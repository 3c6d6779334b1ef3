// Requests to the daemon. Addresses start with location.origin, since fetch refuses a page's URL that has a password.

// Resolves to the answer, which has an `error` if it was refused.
export async function post(path, body, type = "application/json", timeout = 20_000) {
  try {
    const content = type === "application/json" ? JSON.stringify(body) : body;
    const response = await fetch(location.origin + path, { method: "POST", headers: { "Content-Type": type }, body: content, signal: AbortSignal.timeout(timeout) });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    return isJson ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "The daemon did not answer. Check whether it was done before you try again." };
  }
}
