"""The names that both pages give to a channel's symbols and transitions."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.channel import Channel
from common.text import printable

Json = dict[str, Any]


class Legend:
    """A channel's labels, and a verdict on each transition. `corrupted[x][y]` marks those that are noise."""

    def __init__(self, channel: Channel, corrupted: NDArray[np.bool_]) -> None:
        self.inputs = [printable(label) for label in channel.input_labels]
        self.outputs = [printable(label) for label in channel.output_labels]
        self._matrix = channel.matrix
        self._corrupted = corrupted

    def labels(self) -> Json:
        """Return the labels of the inputs and the outputs."""
        return {"inputs": self.inputs, "outputs": self.outputs}

    def crossing(self, x: int, y: int) -> Json:
        """Describe one channel use, in which input `x` arrived as output `y`."""
        return {"x": x, "y": y, "corrupted": self._corrupted.item(x, y)} | self._verdict(x, y)

    def _verdict(self, x: int, y: int) -> Json:
        """Classify a transition. An output that is no input, such as a quantised level, only favours one."""
        favoured = np.flatnonzero(~self._corrupted[:, y]).tolist()
        if np.ptp(self._matrix[:, y]) == 0:
            return {"verdict": "erased"}
        if len(favoured) != 1:
            return {"verdict": "ambiguous"}
        if self._outputs_are_inputs:
            return {"verdict": "intact" if favoured[0] == x else "corrupted"}
        return {"verdict": f"favours {self.inputs[favoured[0]]}", "favoured": favoured[0]}

    @cached_property
    def _outputs_are_inputs(self) -> bool:
        """Whether each output that favours an input has that input's label."""
        favouring = ~self._corrupted & (np.count_nonzero(~self._corrupted, axis=0) == 1)
        return all(self.inputs[x] == self.outputs[y] for x, y in np.argwhere(favouring))
