// Playing, pausing and stepping the recording of one block, which may still be growing.

import { get } from "./api.js";
import { drawClimb } from "./climb.js";
import { byId, say } from "./dom.js";
import { narrate } from "./narration.js";
import { drawPicture } from "./picture.js";

const FRAME_MS = 1400;
const ENDING_BITS = 7; // "Last uses" begins this far short of k

export class Player {
  playing = true;
  #transfer = null;
  #recording = null;
  #at = 0;
  #spent = false; // played to its end, with no more to come

  constructor() {
    byId("play").onclick = () => this.#setPlaying(!this.playing);
    byId("back").onclick = () => this.#stopAt(this.#at - 1);
    byId("forward").onclick = () => this.#stopAt(this.#at + 1);
    byId("seek").oninput = (event) => this.#stopAt(event.target.valueAsNumber);
    byId("to-start").onclick = () => this.#goTo(0);
    byId("to-ending").onclick = () => this.#goTo(this.#endingAt());
    addEventListener("resize", () => this.#draw());
    setInterval(() => this.#tick(), FRAME_MS);
  }

  eject() {
    this.#transfer = this.#recording = null;
  }

  /** Fetch what is new: more of this block; or, once it is spent, the transfer's latest. */
  async follow(transfer) {
    const held = transfer.number === this.#transfer?.number ? this.#recording : null;
    const kept = transfer.recordings.filter(({ frames }) => frames > 0);
    const same = kept.find(({ block }) => block === held?.block);

    if (same && (same.frames > held.frames.length || (same.ended && held.uses === null))) {
      const more = await get("transfers", transfer.number, held.block, held.frames.length);
      if (more) this.#load({ ...more, frames: [...held.frames, ...more.frames] }, this.#at);
    } else if (kept.length && (!held || (this.#spent && this.playing))) {
      const { block } = kept.findLast(({ ended }) => ended) ?? kept.at(-1);
      this.#load(block === held?.block ? held : await get("transfers", transfer.number, block, 0));
    } else if (!held) {
      this.#load(null);
    }
    this.#transfer = transfer;
  }

  #load(recording, at = 0) {
    this.#recording = recording;
    this.#goTo(at);
  }

  #tick() {
    if (!this.playing || !this.#recording || document.hidden) return;
    const { block, frames, uses } = this.#recording;
    const { state, recordings } = this.#transfer;
    const growing = state === "running" && uses === null && recordings.some((each) => each.block === block);
    if (this.#at + 1 < frames.length) this.#goTo(this.#at + 1);
    else this.#spent = !growing;
  }

  #endingAt() {
    const { frames, bits } = this.#recording;
    return frames.findLastIndex(({ information }) => information < bits - ENDING_BITS) + 1;
  }

  #setPlaying(playing) {
    this.playing = playing;
    say(byId("play"), playing ? "Pause" : "Play");
    byId("position").ariaLive = playing ? "off" : "polite";
  }

  #stopAt(index) {
    this.#setPlaying(false);
    this.#goTo(index);
  }

  #goTo(index) {
    const last = (this.#recording?.frames.length ?? 1) - 1;
    this.#at = Math.max(0, Math.min(index, last));
    this.#spent = false;
    Object.assign(byId("seek"), { max: last, value: this.#at });
    this.#draw();
  }

  #draw() {
    const recording = this.#recording;
    for (const control of byId("controls").children) control.disabled = !recording;
    if (recording) {
      drawPicture(byId("picture"), recording, this.#at);
      drawClimb(byId("climb"), recording, this.#at);
      narrate(recording, this.#at);
    } else {
      for (const id of ["picture", "climb", "gained", "step-shift", "step-send", "step-update"])
        byId(id).replaceChildren();
      say(byId("position"), "no use of this transfer has been recorded yet");
    }
  }
}
