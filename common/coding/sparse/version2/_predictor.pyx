"""The predictor gives p(x_i | the inputs before it, and the outputs on both sides), and learns as it goes.

An input is a path of yes-or-no *decisions*, each of which halves the inputs that are left. A decision's log
odds come from three things.

1. Plain counts, given y_i. These are all that a memoryless channel needs.
2. A small neural network, for echoes. Each neighbour's value picks a row of weights, and the rows' sum is
   the hidden layer. Some of its units are linear, and the others rectified.
3. A gain, for noise that comes and goes. It depends on how wrong the recent guesses were, on several scales.

The result is mixed with the plain counts by Bayes' rule, so that it is never much worse than they are.
Mirrors must agree to the last bit, so there are only + − × ÷ and square roots here, in a fixed order.
"""

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

import numpy as np

from common.coding._stack cimport CERTAIN, AnsStack, Bits, pop_decision
from common.scheme.kernel.philox cimport SHIFTS, Stream, next_uniform, open_stream

cdef enum:
    LAGS = 8
    NEIGHBOURS = 3 * LAGS + 1   # the outputs from -LAGS to LAGS, and the last LAGS inputs
    UNITS = 16
    LINEAR = 4                  # of the units
    SCALES = 4
    BUCKETS = 32
    SPAN = 12                   # log odds lie within ±SPAN
    FINENESS = 128              # the sigmoid's table has so many entries for each unit of log odds

cdef struct Units:
    float unit[UNITS]

cdef struct Node:               # one decision, which is named by the least input that says yes
    Units weights
    float odds_weight, bias

cdef struct State:
    int inputs, outputs
    Units* rows                 # for each neighbour, one for each symbol
    float* counts               # of no and yes, for each node and output
    Node node[256]
    float gain[SCALES][BUCKETS]
    float gain_energy[SCALES][BUCKETS]
    float missed[SCALES]        # running means of the chance that was given to wrong inputs
    float trust                 # the posterior probability that the plain counts are the worse model
    int64_t seen

cdef struct Cost:               # minus log2 of a product of probabilities
    double product
    int64_t bits

cdef float[16] P
def tune(values):
    for i, v in enumerate(values):
        P[i] = v
tune([0.04, 2000, 0.5, 0.1, 0.1, 0.3, 0.25, 1/16., 1/64., 1/512., 0.3, 0])

cdef float[2 * SPAN * FINENESS + 1] SIGMOID
cdef float[UNITS] LEAST         # that each unit can be


cdef void fill_tables() noexcept:
    cdef double odds = 1
    cdef int i
    for i in range(SPAN * FINENESS + 1):
        SIGMOID[SPAN * FINENESS + i], SIGMOID[SPAN * FINENESS - i] = odds / (1 + odds), 1 / (1 + odds)
        odds *= 1.007843097206448  # e to the power of 1 / FINENESS
    for i in range(UNITS):
        LEAST[i] = -1e9 if i < LINEAR else 0


fill_tables()


cdef inline float clamp(float value, float low, float high) noexcept nogil:
    """Whatever is not a number comes out as `low`, so that it can never index a table."""
    value = value if value > low else low
    return value if value < high else high


cdef inline float sigmoid(float odds) noexcept nogil:
    return SIGMOID[<int>(clamp(odds, -SPAN, SPAN) * FINENESS + <float>(SPAN * FINENESS + 0.5))]


cdef inline float logarithm(float value) noexcept nogil:
    """Return ln(value) to within 0.006: a float's exponent, and a parabola in its mantissa."""
    cdef int32_t bits
    memcpy(&bits, &value, 4)
    cdef float mantissa = <float>(bits & 0x7FFFFF) * <float>(1.0 / 0x800000)
    return (((bits >> 23) - 127) + mantissa * (<float>1.3466 - <float>0.3466 * mantissa)) * <float>0.6931472


cdef inline float dot(const Units* a, const Units* b) noexcept nogil:
    """The products are added in four columns, which suits vector registers."""
    cdef float[4] column
    cdef int k
    for k in range(4):
        column[k] = (a.unit[k] * b.unit[k] + a.unit[k + 4] * b.unit[k + 4]) + (
            a.unit[k + 8] * b.unit[k + 8] + a.unit[k + 12] * b.unit[k + 12]
        )
    return (column[0] + column[2]) + (column[1] + column[3])


cdef inline void add(Units* to, float factor, Units units) noexcept nogil:
    cdef int k
    for k in range(UNITS):
        to.unit[k] += factor * units.unit[k]


cdef inline void charge(Cost* cost, float probability) noexcept nogil:
    cost.product *= probability
    if cost.product < 1.0 / (1LL << 60):
        cost.product *= 1LL << 60
        cost.bits += 60


cdef inline double bits_of(Cost cost) noexcept nogil:
    return cost.bits - logarithm(cost.product) / 0.6931472


cdef int64_t run(State* s, uint8_t* x, const uint8_t* y, int64_t count, Bits* source, uint16_t* decisions,
                 Cost* cost, Cost* plain_cost) noexcept nogil:
    """Go through a burst, and return its number of decisions. `x` and `y` have LAGS zeros on each side.

    With a `source`, this pops the inputs into `x`. Otherwise it reads them, and may note the `decisions`.
    """
    cdef Units* row[NEIGHBOURS]
    cdef Units hidden, slope, nothing
    cdef Node* node
    cdef float* counts
    cdef int[SCALES] bucket
    cdef int64_t i, made = 0
    cdef int k, u, low, high, middle, chance, yes, symbols = max(s.inputs, s.outputs)
    cdef float step = 0, gain, gain_slope, right, plain, odds, total, rich, mixed, error, one = 1, sign, no
    for u in range(UNITS):
        nothing.unit[u] = 0
    for i in range(count):
        if i % 256 == 0:
            step = P[0] / sqrtf(one + <float>(s.seen + i) / P[1])
        for k in range(2 * LAGS + 1):
            row[k] = s.rows + k * symbols + y[i + k - LAGS]
        for k in range(LAGS):
            row[2 * LAGS + 1 + k] = s.rows + (2 * LAGS + 1 + k) * symbols + x[i + k - LAGS]
        hidden = slope = nothing
        for k in range(NEIGHBOURS):
            add(&hidden, 1, row[k][0])
        for u in range(UNITS):
            hidden.unit[u] = hidden.unit[u] if hidden.unit[u] > LEAST[u] else LEAST[u]
        gain, gain_slope, right = 1, 0, 1
        for k in range(SCALES):
            bucket[k] = <int>(sqrtf(clamp(s.missed[k], 0, 0.999)) * BUCKETS)
            gain += s.gain[k][bucket[k]]

        low, high = 0, s.inputs
        while high - low > 1:
            middle = (low + high) >> 1
            node, counts = &s.node[middle], s.counts + 2 * (middle * s.outputs + y[i])
            plain = (counts[1] + <float>0.4) / (counts[0] + counts[1] + <float>0.8)
            odds = logarithm((counts[1] + <float>0.4) / (counts[0] + <float>0.4))
            total = (odds * node.odds_weight + node.bias) + dot(&node.weights, &hidden)
            rich = sigmoid(total * gain)
            mixed = plain + s.trust * (rich - plain)
            chance = <int>clamp(mixed * CERTAIN + <float>0.5, 1, CERTAIN - 1)
            if source != NULL:
                yes = pop_decision(source, chance)
            else:
                yes = x[i] >= middle
                if decisions != NULL:
                    decisions[made] = chance << 1 | yes
            made += 1

            sign, no = 2 * yes - 1, 1 - yes  # no + sign * p is the probability of what was decided
            charge(cost, (no * CERTAIN + sign * chance) * <float>(1.0 / CERTAIN))
            charge(plain_cost, clamp(no + sign * plain, 1e-9, 1))
            s.trust = clamp(s.trust * (no + sign * rich) / clamp(no + sign * mixed, 1e-9, 1), 1e-5, 1 - 1e-5)
            error = yes - rich
            gain_slope += error * total
            error *= gain * step
            add(&slope, error, node.weights)
            add(&node.weights, error * P[2], hidden)
            node.odds_weight += error * odds * P[10]
            node.bias += error
            right *= sigmoid(sign * total)
            counts[yes] += 1
            low, high = low + yes * (middle - low), middle + yes * (high - middle)
        x[i] = low

        for u in range(UNITS):
            slope.unit[u] = slope.unit[u] if hidden.unit[u] > LEAST[u] else 0
        for k in range(NEIGHBOURS):
            add(row[k], 1, slope)
        for k in range(SCALES):  # by AdaGrad, since some buckets are far rarer than others
            s.gain_energy[k][bucket[k]] += gain_slope * gain_slope
            s.gain[k][bucket[k]] += P[3] * gain_slope / sqrtf(s.gain_energy[k][bucket[k]] + 10)
            s.missed[k] += P[6 + k] * (one - right - s.missed[k])
    s.seen += count
    return made


cdef class Predictor:
    """It goes on learning from each call. Two that have had the same symbols are the same, bit for bit."""

    cdef State state

    def __cinit__(self, int inputs, int outputs):
        if not (2 <= inputs <= 256 and 2 <= outputs <= 256):
            raise ValueError("an alphabet has 2 to 256 symbols")
        cdef State* s = &self.state
        cdef int i, u, rows = NEIGHBOURS * max(inputs, outputs)
        cdef Stream random
        s.inputs, s.outputs, s.trust = inputs, outputs, 0.5
        s.rows = <Units*>calloc(rows, sizeof(Units))
        s.counts = <float*>calloc(2 * inputs * outputs, sizeof(float))
        if s.rows == NULL or s.counts == NULL:
            raise MemoryError
        open_stream(&random, 0, SHIFTS, 0)
        for i in range(rows):
            for u in range(LINEAR, UNITS):
                s.rows[i].unit[u] = (2 * next_uniform(&random) - 1) * P[4]
        for i in range(inputs):
            s.node[i].odds_weight = 1
            s.node[i].weights.unit[i % LINEAR] = 1
            for u in range(LINEAR, UNITS):
                s.node[i].weights.unit[u] = P[5] if u % 2 else -P[5]

    def __dealloc__(self):
        free(self.state.rows)
        free(self.state.counts)

    def learn(self, bytes x not None, bytes y not None):
        """Return the bits that these inputs would cost, and those that they would by plain counts."""
        _, bits, plain_bits = self.go(padded(x, self.state.inputs), y, NULL, NULL)
        return bits, plain_bits

    def predict(self, bytes x not None, bytes y not None):
        """Return the decisions for `AnsStack.push_decisions`, and the bits that they will cost."""
        decisions = np.empty(len(x) * int(self.state.inputs - 1).bit_length() + 1, np.uint16)
        cdef uint16_t[::1] notes = decisions
        made, bits, _ = self.go(padded(x, self.state.inputs), y, NULL, &notes[0])
        return decisions[:made], bits

    def recover(self, AnsStack stack not None, bytes y not None):
        """Pop the inputs that gave these outputs."""
        x = bytearray(len(y) + 2 * LAGS)
        self.go(x, y, &stack.bits, NULL)
        return bytes(memoryview(x)[LAGS : LAGS + len(y)])

    cdef tuple go(self, bytearray inputs, bytes y, Bits* source, uint16_t* decisions):
        cdef bytearray outputs = padded(y, self.state.outputs)
        if len(inputs) != len(outputs):
            raise ValueError("each input must have an output")
        cdef uint8_t* first_x = inputs
        cdef uint8_t* first_y = outputs
        cdef Cost cost = Cost(1, 0), plain_cost = Cost(1, 0)
        cdef int64_t made, count = len(y)
        with nogil:
            made = run(&self.state, first_x + LAGS, first_y + LAGS, count, source, decisions, &cost, &plain_cost)
        return made, bits_of(cost), bits_of(plain_cost)


cdef bytearray padded(bytes symbols, int alphabet):
    if symbols and np.frombuffer(symbols, np.uint8).max() >= alphabet:
        raise ValueError("a symbol is outside its alphabet")
    return bytearray().join([bytes(LAGS), symbols, bytes(LAGS)])
