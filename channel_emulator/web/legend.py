"""Both pages name a channel's symbols by its legend."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.channel import Channel
from common.text import printable

Json = dict[str, Any]


class Legend:
    """`corrupted[x][y]` says which transitions count as noise."""

    def __init__(self, channel: Channel, corrupted: NDArray[np.bool_]) -> None:
        self.inputs = [printable(label) for label in channel.input_labels]
        self.outputs = [printable(label) for label in channel.output_labels]
        self._matrix, self._corrupted = channel.matrix, corrupted

    def labels(self) -> Json:
        return {"inputs": self.inputs, "outputs": self.outputs}

    def crossing(self, x: int, y: int) -> Json:
        """Say what became of one symbol."""
        return {"x": x, "y": y, "corrupted": self._corrupted.item(x, y), "verdict": self._verdict(x, y)}

    def _verdict(self, x: int, y: int) -> str:
        """An output that is no input, such as a level of a quantiser, can only favour one."""
        favoured = np.flatnonzero(~self._corrupted[:, y])
        if np.ptp(self._matrix[:, y]) == 0:
            return "erased"
        if len(favoured) != 1:
            return "ambiguous"
        if self._outputs_are_inputs:
            return "intact" if favoured[0] == x else "corrupted"
        return f"favours {self.inputs[favoured[0]]}"

    @cached_property
    def _outputs_are_inputs(self) -> bool:
        """Tell whether each output that favours an input also bears its name."""
        favouring = ~self._corrupted & (np.count_nonzero(~self._corrupted, axis=0) == 1)
        return all(self.inputs[x] == self.outputs[y] for x, y in np.argwhere(favouring))
