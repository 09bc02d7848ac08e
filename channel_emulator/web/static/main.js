// Each beat: ask the emulator what is new, choose a transfer, and hand the answers to each panel.
// All drawing waits for the last answer. The browser then paints once, and leaves the CPU to the transfer.

import { Unreachable, address, get } from "./api.js";
import { showCommands } from "./commands.js";
import { byId, say } from "./dom.js";
import { showChannel, showHeadline } from "./headline.js";
import { showHistory } from "./history.js";
import { closeLog, openLog, showLog } from "./log.js";
import { showNoise } from "./noise.js";
import { Player } from "./player.js";
import { showTraffic } from "./traffic.js";

const BEAT_MS = 1500;

const follow = byId("follow");
const player = new Player();
let started = null; // when the emulator did; after a restart, its numbers mean other transfers
let chosen = null; // the number of the transfer to view
let transfer = null; // and the last that was heard of it
let wake = () => {};

/** Stay with a transfer while it runs or is being studied; otherwise go to the newest. */
function choose(transfers) {
  const current = transfers.find(({ number }) => number === chosen);
  if (chosen !== null && (!follow.checked || !player.playing)) return chosen;
  if (current?.state === "running") return chosen;
  return (transfers.find(({ state }) => state === "running") ?? transfers[0])?.number ?? null;
}

function view(number) {
  chosen = number;
  follow.checked = false;
  wake();
}

async function refresh() {
  const emulator = await get("overview");
  if (emulator.started !== started) {
    [started, chosen, transfer] = [emulator.started, null, null];
    player.eject(emulator);
    closeLog();
  }
  openLog();

  chosen = choose(emulator.transfers);
  if (chosen !== null && (transfer?.number !== chosen || transfer.state === "running")) {
    transfer = await get(`transfers/${chosen}`);
    if (!transfer) chosen = null;
  }
  if (transfer) await player.advance(transfer);

  showChannel(emulator);
  showCommands(emulator.dialling);
  showTraffic(emulator, chosen, view);
  byId("empty").hidden = transfer !== null;
  byId("transfer").hidden = transfer === null;
  if (transfer) {
    byId("scheme").hidden = byId("information").hidden = !transfer.has_trees;
    showHeadline(transfer, emulator);
    showHistory(transfer, emulator);
    showNoise(transfer, emulator);
    if (transfer.has_trees) player.draw();
  }
  showLog();
}

async function poll() {
  let trouble = null;
  try {
    await refresh();
  } catch (error) {
    if (error instanceof Unreachable) closeLog();
    else reportError(error);
    trouble = `${error.message}; trying again`;
  }
  document.body.classList.toggle("offline", trouble !== null);
  say(byId("status"), trouble === null ? "● Live" : `✕ ${trouble}`);
}

byId("to-lesson").href = address("lesson");
document.addEventListener("visibilitychange", () => wake());
follow.addEventListener("change", () => wake());

for (;;) {
  const nextBeat = new Promise((resolve) => (wake = resolve));
  if (document.hidden) closeLog();
  else await poll();
  const timer = setTimeout(wake, BEAT_MS);
  await nextBeat;
  clearTimeout(timer);
}
