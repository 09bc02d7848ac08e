// The words beside the picture, for one frame of a recording.

import { byId, html, say } from "./dom.js";
import { several, short, tenths, whole } from "./format.js";
import { markedMessage } from "./recorded.js";

/** With sparse feedback, a recording is of a report's first block, and bears the report's number. */
export function narrate(recording, at, labels, sparse) {
  const { block, bits, uses, frames } = recording;
  const frame = frames[at];
  const skipped = frame.use - (frames[at - 1]?.use ?? -1) - 1;
  const name = sparse ? `report ${whole(block + 1)}, first block` : `block ${whole(block)}`;
  const position = `${name}, use ${whole(frame.use + 1)}${uses === null ? "" : ` of ${whole(uses)}`}`;
  say(byId("position"), skipped ? `${position} (${several(skipped, "use")} skipped)` : position);
  byId("seek").ariaValueText = position;
  say(byId("gained"), `${tenths(frame.information)} of ${whole(bits)} bits`);

  byId("step-shift").replaceChildren(
    "Each of the 2",
    html("sup", {}, String(bits)),
    " messages owns an interval, as long as its pseudo posterior. All slide around the circle by the same random u.",
  );
  say(byId("step-send"), sending(recording, at, labels));
  say(byId("step-update"), updating(recording, frame));
}

function sending(recording, at, labels) {
  const { x } = recording.frames[at];
  const input = short(labels.inputs[x]);
  const mark = markedMessage(recording, at);
  if (!recording.symbols.includes(x))
    return `The transmitter sent ${input}, which has no region: it is not following the scheme.`;
  const rule = "The transmitter sends the input whose region its message falls in.";
  if (mark === null) return `${rule} Only it knows where that is: somewhere in region ${input}.`;
  if (mark.decoded) return `${rule} The mark is hindsight: only the transmitter knew.`;
  return `${rule} If in several, it takes the one with the most information gain.`;
}

function updating({ uses, epsilon }, { use, doubt, likeliest }) {
  const rule = "Everyone sees y, and stretches each region x by p(y|x)\u00a0/\u00a0p(y).";
  const alone = likeliest[4] === 0;
  if (!alone || doubt > 0.5) return `${rule} Messages that fit y grow; the rest shrink.`;
  const lead = `${rule} One message holds all but ${doubt < 0.001 ? doubt.toExponential(1) : doubt.toPrecision(2)}`;
  if (use + 1 === uses) return `${lead}, and is decoded.`;
  return epsilon
    ? `${lead}; the block ends at ε\u00a0=\u00a0${String(epsilon).replace("-", "−")}.`
    : `${lead}.`;
}
