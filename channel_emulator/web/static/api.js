// Talking to the emulator. The key, if there is one, comes from the page's own address.

const key = new URLSearchParams(location.search).get("key");
const PATIENCE_MS = 5000;

export class Unreachable extends Error {}

/** The emulator found fault with what was asked, and the message says why. */
export class Refused extends Error {}

export function address(path, query = {}) {
  const url = new URL(path, location.href);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  if (key !== null) url.searchParams.set("key", key);
  return url;
}

/** The JSON at `api/…`, or null if the emulator no longer keeps it. */
export async function get(path, query = {}) {
  let response, fault;
  try {
    response = await fetch(address(`api/${path}`, query), { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === 404) return null;
    if (response.ok) return await response.json();
    if (response.status === 400) fault = await response.text();
  } catch {
    // Cut off or timed out: the same to the user as any other failure.
  }
  if (fault) throw new Refused(fault);
  throw new Unreachable(
    response?.status === 401
      ? "The key was refused: open the address that the emulator printed"
      : "Emulator unreachable",
  );
}
