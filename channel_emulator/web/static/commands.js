// The commands that connect to this emulator, shown until there is a transfer.

import { byId, say } from "./dom.js";

const EVERY_INTERFACE = /^(0\.0\.0\.0|\[::\])(?=:)/;

export function showCommands({ address, token, tls }) {
  const where = (address ?? "HOST:PORT").replace(EVERY_INTERFACE, location.hostname);
  const options = [`--emulator ${where.includes("[") ? `'${where}'` : where}`]; // a shell would expand [::1]
  if (token) options.push("--token-file TOKEN_FILE");
  if (tls) options.push("--tls-ca CERTIFICATE");
  const route = options.join(" ");
  say(byId("commands"), `shiftmatch receive ${route} --out inbox\nshiftmatch send ${route} FILE`);
}
