// The player that plays, pauses and steps the recording of one block, which may still be growing.

import { get } from "./api.js";
import { drawClimb } from "./climb.js";
import { byId, say, whenChanged } from "./dom.js";
import { slopeName } from "./headline.js";
import { narrate } from "./narration.js";
import { drawPicture } from "./picture.js";
import { recordedScene } from "./recorded.js";

const ENDING_BITS = 7; // "Last uses" begins this many bits short of k

export class Player {
  playing = true;
  #emulator = null;
  #transfer = null; // the transfer's number
  #kept = true; // whether the emulator still has the transfer
  #kind = {}; // whether the transfer is `sparse`, and its `message` if it carries one
  #running = false;
  #recording = null;
  #at = 0;

  constructor() {
    byId("play").onclick = () => this.#setPlaying(!this.playing);
    byId("back").onclick = () => this.#stopAt(this.#at - 1);
    byId("forward").onclick = () => this.#stopAt(this.#at + 1);
    byId("seek").oninput = (event) => this.#stopAt(event.target.valueAsNumber);
    byId("to-start").onclick = () => this.#goTo(0);
    byId("to-ending").onclick = () => this.#goTo(this.#endingAt());
    addEventListener("resize", () => this.draw());
  }

  /** Discard the recording, and start again with a new emulator. */
  eject(emulator) {
    this.#emulator = emulator;
    this.#transfer = this.#recording = null;
    this.#setPlaying(true);
    this.draw();
  }

  /** Fetch new frames and, if playing, advance by one. After the last frame, load the latest block. */
  async advance({ number, state, sparse, message, recordings }, stillKept) {
    this.#kind = { sparse, message };
    this.#running = state === "running";
    this.#kept = stillKept;
    const held = number === this.#transfer ? this.#recording : null;
    const kept = stillKept ? recordings.filter(({ frames }) => frames > 0) : [];
    const same = kept.find(({ block }) => block === held?.block);
    const growing = same && held.uses === null && (state === "running" || same.ended);
    const spent = held && this.playing && !growing && this.#at + 1 === held.frames.length;

    if (!held || spent) {
      const latest = kept.findLast(({ ended }) => ended) ?? kept.at(-1);
      const complete = latest === same && same?.frames === held?.frames.length;
      this.#recording =
        (latest && !complete ? await get(`transfers/${number}/${latest.block}/0`) : null) ?? held;
      this.#transfer = number;
      this.#at = 0;
      // A paused page follows no new transfer, and with no recording its Play button is disabled.
      if (!this.#recording) this.#setPlaying(true);
      return;
    }
    if (same && (same.frames > held.frames.length || (growing && same.ended))) {
      const more = await get(`transfers/${number}/${held.block}/${held.frames.length}`);
      if (more) this.#recording = { ...more, frames: [...held.frames, ...more.frames] };
    }
    if (this.playing) this.#at = Math.min(this.#at + 1, this.#recording.frames.length - 1);
  }

  draw() {
    const recording = this.#recording;
    const last = (recording?.frames.length ?? 1) - 1;
    this.#drawIfChanged([
      this.#transfer,
      this.#running,
      this.#kept,
      recording?.block,
      recording?.uses,
      recording?.frames[this.#at],
      last,
    ]);
  }

  #drawIfChanged = whenChanged(() => {
    const recording = this.#recording;
    for (const control of byId("controls").children) control.disabled = !recording;
    say(byId("scheme-name"), this.#kind.sparse ? "One channel use of a report" : "One channel use");
    byId("of-report").hidden = !this.#kind.sparse;
    if (recording) {
      const { labels } = this.#emulator;
      drawPicture(byId("picture"), recordedScene(recording, this.#at, labels));
      drawClimb(byId("climb"), recording, this.#at, slopeName(this.#emulator, recording.slope));
      narrate(recording, this.#at, labels, this.#kind);
      Object.assign(byId("seek"), { max: recording.frames.length - 1, value: this.#at });
    } else {
      for (const panel of document.querySelectorAll("#picture, #climb, #gained, #steps p"))
        panel.replaceChildren();
      const absence = this.#running ? "none has been recorded yet" : "none was recorded";
      say(byId("position"), this.#kept ? absence : "no longer kept");
    }
  });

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
    this.#at = Math.max(0, Math.min(index, this.#recording.frames.length - 1));
    this.draw();
  }
}
