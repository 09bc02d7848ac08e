// Requests to the emulator. The key, if there is one, comes from the page's own address.

const key = new URLSearchParams(location.search).get("key");
const TIMEOUT_MS = 5000;

/** A request that got no usable answer. */
export class Unreachable extends Error {}

/** A request that the emulator rejected as invalid. The message says why. */
export class Refused extends Error {}

/** Build a URL on this emulator, with the key. */
export function address(path, query = {}) {
  const url = new URL(path, location.href);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  if (key !== null) url.searchParams.set("key", key);
  return url;
}

/** Fetch the JSON at `api/…`. Return null if the emulator no longer keeps it. */
export async function get(path, query = {}) {
  let response, fault;
  try {
    response = await fetch(address(`api/${path}`, query), { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.status === 404) return null;
    if (response.ok) return await response.json();
    if (response.status === 400) fault = await response.text();
  } catch {
    // A lost connection or a timeout is reported below, like any other failure.
  }
  if (fault) throw new Refused(fault);
  throw new Unreachable(
    response?.status === 401
      ? "The key was refused: open the address that the emulator printed"
      : "Emulator unreachable",
  );
}
