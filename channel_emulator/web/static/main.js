// The live page's polling loop: fetch the overview, choose a transfer, and pass the answers to each panel.
// Nothing is drawn until the last answer arrives, so the browser paints once and leaves the CPU to the transfer.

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
let started = null; // the emulator's start time; a restarted emulator reuses transfer numbers
let chosen = null; // the number of the transfer to view
let transfer = null; // the latest details of that transfer
let wake = () => {};

/** Keep the chosen transfer while it runs, is paused or is pinned. Otherwise choose the newest. */
function choose(transfers) {
  const current = transfers.find(({ number }) => number === chosen);
  const viewable = current || (transfer?.number === chosen && transfer.state !== "running");
  if (viewable && (!follow.checked || !player.playing)) return chosen;
  if (current?.state === "running") return chosen;
  return (transfers.find(({ state }) => state === "running") ?? transfers[0])?.number ?? null;
}

function view(number) {
  chosen = number;
  follow.checked = false;
  wake();
}

/** Update the list and the totals to a running transfer's details, which were fetched a moment later. */
function catchUp({ transfers, totals }, details) {
  const listed = transfers.find(({ number }) => number === details.number);
  if (listed?.state !== "running") return;
  if (details.state !== "running") return wake(); // more has changed than its counts, so poll again
  totals.channel_uses += details.channel_uses - listed.channel_uses;
  Object.assign(listed, details, { message: listed.message });
}

async function refresh() {
  const emulator = await get("overview");
  if (emulator.started !== started) {
    started = emulator.started;
    chosen = transfer = null;
    player.eject(emulator);
    closeLog();
  }
  openLog();

  chosen = choose(emulator.transfers);
  if (chosen !== null && (transfer?.number !== chosen || transfer.state === "running")) {
    transfer = (await get(`transfers/${chosen}`)) ?? transfer;
    if (transfer?.number === chosen) catchUp(emulator, transfer);
  }
  const kept = emulator.transfers.some(({ number }) => number === transfer?.number);
  if (transfer) await player.advance(transfer, kept);

  showChannel(emulator);
  showCommands(emulator.dialling);
  showTraffic(emulator, chosen, view);
  byId("empty").hidden = transfer !== null;
  byId("transfer").hidden = transfer === null;
  if (transfer) {
    byId("scheme").hidden = byId("information").hidden = !transfer.has_trees;
    byId("dropped").hidden = kept;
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
