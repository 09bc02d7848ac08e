// Conversion of a recorded frame to a scene for the picture. Each box is a run of equally likely messages.

import { raised, several } from "./format.js";

const FEW_MESSAGES_LOG2 = 10; // larger counts are written as powers of two

export function recordedScene(recording, at, labels) {
  const { edges, symbols } = recording;
  const { u, stretch, runs, regions, ...crossing } = recording.frames[at];
  const intervals = withGaps(runs);
  const mark = markedMessage(recording, at);
  return {
    step: "update",
    intervals,
    mark,
    regions: regions ?? { edges, symbols },
    labels,
    u,
    crossing,
    stretch,
  };
}

/** Return the message to mark, with its edges before and after the update, or null if none stands out. */
export function markedMessage({ decoded, frames }, at) {
  const [left, right, newLeft, newRight, log2Count] = frames[at].likeliest;
  const traced = decoded[at];
  if (traced)
    return { decoded: true, words: "decoded message", before: traced.slice(0, 2), after: traced.slice(2) };
  if (log2Count > 0 || newRight - newLeft < 0.004) return null;
  return { decoded: false, words: "likeliest message", before: [left, right], after: [newLeft, newRight] };
}

/** Return the recorded runs, and an interval for each gap between them, whose runs were too thin to record. */
function withGaps(runs) {
  const intervals = [];
  const add = (before, after, log2Count) =>
    intervals.push({
      before,
      after,
      hue: (before[0] + before[1]) / 2,
      names: (_when, slid) => (slid || log2Count === null ? [] : messageCounts(log2Count)),
    });
  let [edge, newEdge] = [0, 0];
  for (const [left, right, newLeft, newRight, log2Count] of [...runs, [1, 1, 1, 1, null]]) {
    add([edge, left], [newEdge, newLeft], null);
    add([left, right], [newLeft, newRight], log2Count);
    [edge, newEdge] = [right, newRight];
  }
  return intervals;
}

function messageCounts(log2Count) {
  if (log2Count < FEW_MESSAGES_LOG2) return [several(Math.round(2 ** log2Count), "message")];
  const power = `${Number.isInteger(log2Count) ? "2" : "≈2"}${raised(Math.round(log2Count))}`;
  return [`${power} messages`, power];
}
