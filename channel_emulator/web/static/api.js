// Talking to the emulator. The key, if there is one, comes from the page's own address.

const key = new URLSearchParams(location.search).get("key");
const PATIENCE_MS = 5000;

export class Unreachable extends Error {}

export function address(path) {
  const url = new URL(path, location.href);
  if (key !== null) url.searchParams.set("key", key);
  return url;
}

/** The JSON at `api/…`, or null if the emulator no longer keeps it. */
export async function get(...path) {
  let response;
  try {
    response = await fetch(address(["api", ...path].join("/")), { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === 404) return null;
    if (response.ok) return await response.json();
  } catch {
    // Cut off or timed out: the same to the user as any other failure.
  }
  throw new Unreachable(
    response?.status === 401
      ? "The key was refused: open the address that the emulator printed"
      : "Emulator unreachable; trying again",
  );
}
