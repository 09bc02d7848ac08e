// The explanation beside the picture, for one frame of a recording.

import { byId, html, say } from "./dom.js";
import { minus, several, tenths, whole } from "./format.js";
import { shortLabels } from "./labels.js";
import { markedMessage } from "./recorded.js";

/** How each scheme that can split a message chooses among the regions that the message overlaps. */
const TIE_BREAKS = {
  "max-gain": "If in several, it takes the one with the most information gain.",
  "uniform-v": "If in several, a random point of the interval decides.",
  "posterior-matching": "In this baseline the message is one fixed point.",
};

/** Explain frame `at`. With sparse feedback, a recording is of a report's first block, and has its number. */
export function narrate(recording, at, labels, { sparse, message }) {
  const { block, bits, uses, frames, scheme } = recording;
  const frame = frames[at];
  const skipped = frame.use - (frames[at - 1]?.use ?? -1) - 1;
  const name = sparse
    ? `report ${whole(block + 1)}, first block`
    : message
      ? "the message"
      : `block ${whole(block)}`;
  const position = `${name}, use ${whole(frame.use + 1)}${uses === null ? "" : ` of ${whole(uses)}`}`;
  say(byId("position"), skipped ? `${position} (${several(skipped, "use")} skipped)` : position);
  byId("seek").ariaValueText = position;
  say(byId("gained"), `${tenths(frame.information)} of ${whole(bits)} bits`);

  byId("step-shift").replaceChildren(
    "Each of the 2",
    html("sup", {}, String(bits)),
    ` messages owns an interval, as long as its ${scheme === "whole-message" ? "" : "pseudo "}posterior. `,
    scheme === "posterior-matching"
      ? "This baseline makes no shift."
      : "All slide around the circle by the same random u.",
  );
  say(byId("step-send"), sending(recording, at, labels, message?.correct === false));
  say(byId("step-update"), updating(recording, frame));
}

function sending(recording, at, labels, wrongly) {
  const { x, regions } = recording.frames[at];
  const input = shortLabels(labels.inputs)[x];
  const mark = markedMessage(recording, at);
  if (!recording.symbols.includes(x))
    return `The transmitter sent ${input}, which has no region: it is not following the scheme.`;
  if (regions?.confirmation) {
    const [yes, no] = regions.confirmation.map((symbol) => shortLabels(labels.inputs)[symbol]);
    return `One message holds over half, so our variant confirms it: input ${yes} if it is the true one, and ${no} if not.`;
  }
  const hindsight = mark?.decoded
    ? ` The mark is hindsight: that message was ${wrongly ? "wrongly decoded" : "decoded in the end"}.`
    : "";
  if (regions) return `In our variant, cuts move so that no message is split.${hindsight}`;
  const rule = "The transmitter sends the input whose region its message falls in.";
  if (mark === null) return `${rule} So the message is somewhere in region ${input}.`;
  return rule + (hindsight || ` ${TIE_BREAKS[recording.scheme]}`);
}

function updating({ uses, epsilon }, { use, doubt, likeliest, stretch, regions, verdict }) {
  const rule = "Everyone sees y, and stretches each region x by p(y|x)\u00a0/\u00a0p(y).";
  const alone = likeliest[4] === 0;
  // A region that holds nearly all the mass, as in confirmation, has a factor of 1 whatever y is.
  if (regions ? verdict === "erased" : stretch.every((factor) => factor === 1))
    return `${rule} This y fits every input equally, so nothing changes.`;
  if (!alone || doubt > 0.5) return `${rule} Messages that fit y grow; the rest shrink.`;
  const lead = `${rule} One message holds all but ${doubt < 0.001 ? doubt.toExponential(1) : doubt.toPrecision(2)}`;
  if (use + 1 === uses) return `${lead}, and is decoded.`;
  return epsilon ? `${lead}; the block ends at ε\u00a0=\u00a0${minus(epsilon)}.` : `${lead}.`;
}
