"""An adaptive model of p(x_i | the earlier inputs, and the outputs on both sides), trained online.

An input is coded as a sequence of binary *decisions*, each of which halves the set of possible inputs. A
decision's log odds come from three parts:

1. Plain counts, given y_i. These suffice for a memoryless channel.
2. A small neural network, for echoes. Neighbouring symbols select rows of weights, which sum to the hidden
   layer.
3. A gain, for time-varying noise. It depends on the errors of recent predictions.

The result is mixed with the plain counts by Bayes' rule, so it is never much worse than they are. Mirrors
must agree bit for bit, so the arithmetic uses only + − × ÷ and square roots, in a fixed order.
"""

from libc.math cimport sqrtf
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from common.coding._stack cimport CERTAIN, AnsStack, Bits, checked, pop_decision
from common.scheme.kernel.philox cimport SHIFTS, Stream, next_uniform, open_stream

cdef extern from * nogil:
    """
    typedef float Four __attribute__((vector_size(16), aligned(2 * sizeof(void *))));  /* as malloc does */
    typedef int FourFlags __attribute__((vector_size(16)));
    static inline Four four(float a) { return (Four){a, a, a, a}; }
    static inline float sum_of(Four a) { return (a[0] + a[2]) + (a[1] + a[3]); }
    static inline Four where_positive(Four sign, Four a) { return (Four)((sign > four(0)) & (FourFlags)a); }
    """
    ctypedef float Four     # four floats in a vector register, each rounded as it would be alone
    Four four(float a)
    float sum_of(Four a)
    Four where_positive(Four sign, Four a)

cdef enum:
    LAGS = 8                # context length: outputs on each side, and earlier inputs
    KEY_BITS = 4            # neighbours from a small alphabet are grouped into keys of this many bits
    FOURS = 4               # vectors of four hidden units; the first is linear, and the others rectified
    SETTLED = 1 << 20       # after this many inputs, train on only a third of them, to save time
    BUCKETS = 32
    SPAN = 12               # log odds lie within ±SPAN
    FINENESS = 128          # entries of the sigmoid table per unit of log odds

cdef float FIRST_STEP = 0.06, SETTLING = 2000  # the network's step falls as 1 / √(1 + inputs seen / SETTLING)
cdef float FIRST_GAIN_STEP = 0.02


# ---- Arithmetic

cdef float[2 * SPAN * FINENESS + 1] SIGMOID


cdef void fill_sigmoid() noexcept:
    cdef double odds = 1
    cdef int i
    for i in range(SPAN * FINENESS + 1):
        SIGMOID[SPAN * FINENESS + i], SIGMOID[SPAN * FINENESS - i] = odds / (1 + odds), 1 / (1 + odds)
        odds *= 1.007843097206448  # e to the power of 1 / FINENESS


fill_sigmoid()


cdef inline float clamp(float value, float low, float high) noexcept nogil:
    """Clamp a value. NaN becomes `low`, so that it can never index a table."""
    value = value if value > low else low
    return value if value < high else high


cdef inline float sigmoid(float odds) noexcept nogil:
    return SIGMOID[<int>(clamp(odds, -SPAN, SPAN) * FINENESS + <float>(SPAN * FINENESS + 0.5))]


cdef inline float logarithm(float value) noexcept nogil:
    """Return ln(value) to within 0.006, from a float's exponent and a parabola in its mantissa."""
    cdef int32_t bits
    memcpy(&bits, &value, 4)
    cdef float mantissa = <float>(bits & 0x7FFFFF) * <float>(1.0 / 0x800000)
    return (((bits >> 23) - 127) + mantissa * (<float>1.3466 - <float>0.3466 * mantissa)) * <float>0.6931472


cdef struct Cost:           # minus log2 of a product of probabilities
    double product
    int64_t bits


cdef inline void charge(Cost* cost, float probability) noexcept nogil:
    cost.product *= probability
    if cost.product < 1.0 / (1LL << 60):
        cost.product *= 1LL << 60
        cost.bits += 60


cdef inline double bits_of(Cost cost) noexcept nogil:
    return cost.bits - logarithm(cost.product) / 0.6931472


# ---- The network

cdef struct Units:
    Four part[FOURS]

cdef struct Node:           # one decision, identified by the smallest input for which it is yes
    Units weights
    float odds_weight, bias

cdef struct Neighbours:     # among the inputs, or among the outputs
    int bits, group         # bits per symbol; symbols per key
    int keys, count         # possible values of a key; keys in one input's context
    Units* rows             # one row for each key of the context and each value


cdef inline float dot(const Units* a, const Units* b) noexcept nogil:
    cdef Four products = a.part[0] * b.part[0]
    cdef int k
    for k in range(1, FOURS):
        products += a.part[k] * b.part[k]
    return sum_of(products)


cdef inline void add(Units* to, float factor, const Units* units) noexcept nogil:
    cdef int k
    for k in range(FOURS):
        to.part[k] += four(factor) * units.part[k]


cdef inline void rectify(Units* units, const Units* hidden) noexcept nogil:
    cdef int k
    for k in range(1, FOURS):
        units.part[k] = where_positive(hidden.part[k], units.part[k])


cdef inline uint8_t next_key(const Neighbours* side, uint8_t key, uint8_t symbol) noexcept nogil:
    """Return a position's key: its own symbol in the lowest bits, and the preceding symbols above it."""
    return (key << side.bits | symbol) & (side.keys - 1)


cdef inline Units* row(const Neighbours* side, const uint8_t* latest, int k) noexcept nogil:
    return side.rows + k * side.keys + latest[-k * side.group]


cdef int set_up(Neighbours* side, int alphabet, int symbols, Stream* random) except -1:
    side.bits = int(alphabet - 1).bit_length()
    side.group = max(KEY_BITS // side.bits, 1)
    side.keys, side.count = 1 << side.bits * side.group, (symbols + side.group - 1) // side.group
    side.rows = <Units*>calloc(side.count * side.keys, sizeof(Units))
    if side.rows == NULL:
        raise MemoryError
    cdef int i, unit
    for i in range(side.count * side.keys):
        for unit in range(4, 4 * FOURS):
            (<float*>&side.rows[i])[unit] = (2 * next_uniform(random) - 1) * 0.05
    return 0


# ---- The gain

cdef struct Gain:
    float usual             # long-run mean of the *miss*: the probability given to wrong inputs
    float recent[4]         # two running means of the miss, and two cumulative sums of its excess over usual
    int bucket[4]
    float term[4][BUCKETS]  # the gain is 1 plus one of these for each of the four
    float step[4][BUCKETS]


cdef inline float gain_of(const Gain* gain) noexcept nogil:
    cdef float total = 1
    cdef int k
    for k in range(4):
        total += gain.term[k][gain.bucket[k]]
    return total


cdef inline void adapt(Gain* gain, float slope) noexcept nogil:
    """Update the gain. Some buckets are rare, so each has its own step size, which shrinks as in AdaGrad."""
    cdef int k
    cdef float move
    slope = clamp(slope, -4, 4)
    for k in range(4):
        move = gain.step[k][gain.bucket[k]] * slope
        gain.term[k][gain.bucket[k]] += move
        gain.step[k][gain.bucket[k]] *= <float>1 - move * move * <float>80


cdef inline void note_miss(Gain* gain, float miss) noexcept nogil:
    cdef int k
    gain.usual += (miss - gain.usual) / <float>8192
    gain.recent[0] += (miss - gain.recent[0]) / <float>4
    gain.recent[1] += (miss - gain.recent[1]) / <float>32
    gain.recent[2] += miss - gain.usual
    gain.recent[3] += (miss - gain.usual) * <float>0.3
    for k in range(4):
        gain.recent[k] = clamp(gain.recent[k], 0, 1)
        gain.bucket[k] = <int>(gain.recent[k] * <float>(BUCKETS - 0.01))


# ---- The whole

cdef struct State:
    int inputs, outputs
    Neighbours earlier, around
    float* counts           # of no and yes, for each node and output
    Node node[256]
    Gain gain
    float trust             # the posterior probability that the plain counts are the worse model
    int64_t seen
    Cost cost, plain_cost


cdef inline float chance_of(int yes, float chance_of_yes) noexcept nogil:
    return <float>(1 - yes) + <float>(2 * yes - 1) * chance_of_yes


cdef int64_t run(State* s, uint8_t* x, const uint8_t* y, int64_t count, Bits* source,
                 uint16_t* decisions) noexcept nogil:
    """Process a burst, and return its number of decisions. `x` and `y` are keys, padded by LAGS each side.

    With a `source`, pop the inputs into `x`. Otherwise read them, and record the `decisions` if not NULL.
    """
    cdef Neighbours earlier = s.earlier, around = s.around
    cdef Units hidden, slope
    cdef Units* picked[3 * LAGS + 1]
    cdef Node* node
    cdef float* counts
    cdef int64_t i, made = 0
    cdef int k, low, high, middle, chance, yes, rows = around.count + earlier.count
    cdef float step = 0, half = 0.5, gain, gain_slope, right, plain, odds, total, rich, mixed, error
    cdef bint learning = True
    for i in range(count):
        if i % 256 == 0:
            step = FIRST_STEP / sqrtf(<float>1 + <float>(s.seen + i) / SETTLING)
            learning = s.seen + i < SETTLED or i % 768 == 0
        for k in range(FOURS):
            hidden.part[k] = slope.part[k] = four(0)
        for k in range(around.count):
            picked[k] = row(&around, y + i + LAGS, k)
            add(&hidden, 1, picked[k])
        for k in range(earlier.count):
            picked[around.count + k] = row(&earlier, x + i - 1, k)
            add(&hidden, 1, picked[around.count + k])
        rectify(&hidden, &hidden)

        low, high, gain, gain_slope, right = 0, s.inputs, gain_of(&s.gain), 0, 1
        while high - low > 1:
            middle = (low + high) >> 1
            node, counts = &s.node[middle], s.counts + 2 * (middle * s.outputs + y[i] % (1u << around.bits))
            plain = (counts[1] + half) / (counts[0] + counts[1] + <float>1)
            odds = logarithm((counts[1] + half) / (counts[0] + half))
            total = (odds * node.odds_weight + node.bias) + dot(&node.weights, &hidden)
            rich = sigmoid(total * gain)
            mixed = plain + s.trust * (rich - plain)
            chance = <int>clamp(mixed * CERTAIN + half, 1, CERTAIN - 1)
            yes = pop_decision(source, chance) if source != NULL else x[i] >= middle
            if decisions != NULL:
                decisions[made] = chance << 1 | yes
            made += 1

            charge(&s.cost, chance_of(yes, chance * <float>(1.0 / CERTAIN)))
            charge(&s.plain_cost, clamp(chance_of(yes, plain), 1e-9, 1))
            s.trust *= chance_of(yes, rich) / clamp(chance_of(yes, mixed), 1e-9, 1)
            s.trust = clamp(s.trust, 1e-5, 1 - 1e-5)
            if learning:
                gain_slope += (yes - rich) * total
                error = (yes - rich) * (gain * step)
                add(&slope, error, &node.weights)
                add(&node.weights, error * half, &hidden)
                node.odds_weight += error * odds / <float>8
                node.bias += error
            right *= chance_of(yes, sigmoid(total))
            counts[yes] += 1
            low, high = low + yes * (middle - low), middle + yes * (high - middle)
        x[i] = next_key(&earlier, x[i - 1], low)

        if learning:
            adapt(&s.gain, gain_slope)
            rectify(&slope, &hidden)
            for k in range(rows):
                add(picked[k], 1, &slope)
        note_miss(&s.gain, <float>1 - right)
    s.seen += count
    return made


cdef class Predictor:
    """The model, which keeps learning at each call. Equal histories give identical states, bit for bit."""

    cdef State state

    def __cinit__(self, int inputs, int outputs):
        if not (2 <= inputs <= 256 and 2 <= outputs <= 256):
            raise ValueError("an alphabet has 2 to 256 symbols")
        cdef State* s = &self.state
        cdef Stream random
        cdef int i, k
        s.inputs, s.outputs, s.trust = inputs, outputs, 0.5
        s.counts = <float*>calloc(2 * inputs * outputs, sizeof(float))
        if s.counts == NULL:
            raise MemoryError
        open_stream(&random, 0, SHIFTS, 0)
        set_up(&s.earlier, inputs, LAGS, &random)
        set_up(&s.around, outputs, 2 * LAGS + 1, &random)
        for i in range(inputs):
            s.node[i].odds_weight = (<float*>&s.node[i].weights)[i % 4] = 1
            for k in range(4, 4 * FOURS):
                (<float*>&s.node[i].weights)[k] = 0.3 if k % 2 else -0.3
        for i in range(4 * BUCKETS):
            s.gain.step[i // BUCKETS][i % BUCKETS] = FIRST_GAIN_STEP

    def __dealloc__(self):
        free(self.state.counts)
        free(self.state.earlier.rows)
        free(self.state.around.rows)

    def learn(self, bytes x not None, bytes y not None):
        """Train on these symbols. Return their cost in bits under this model, and under the plain counts."""
        self.go(padded(x, self.state.inputs), y, NULL, NULL)
        return bits_of(self.state.cost), bits_of(self.state.plain_cost)

    def predict(self, bytes x not None, bytes y not None):
        """Return the decisions for `AnsStack.push_decisions`, and the bits that they will cost."""
        cdef bytearray decisions = bytearray(2 * len(x) * self.state.earlier.bits)
        made = self.go(padded(x, self.state.inputs), y, NULL, <uint16_t*><char*>decisions)
        return memoryview(decisions).cast("H")[:made], bits_of(self.state.cost)

    def recover(self, AnsStack stack not None, bytes y not None):
        """Pop the inputs that gave these outputs."""
        cdef bytearray keys = bytearray(len(y) + 2 * LAGS)
        cdef uint8_t* key = keys
        cdef Py_ssize_t i
        self.go(keys, y, &stack.bits, NULL)
        for i in range(len(keys)):
            key[i] %= 1u << self.state.earlier.bits
        return key[LAGS : LAGS + len(y)]

    cdef int64_t go(self, bytearray inputs, bytes outputs, Bits* source, uint16_t* decisions) except -1:
        cdef bytearray keys = padded(outputs, self.state.outputs)
        if len(inputs) != len(keys):
            raise ValueError("each input must have an output")
        cdef uint8_t* x = inputs
        cdef uint8_t* y = keys
        cdef int64_t i, count = len(outputs)
        self.state.cost = self.state.plain_cost = Cost(1, 0)
        with nogil:
            for i in range(1, count + 2 * LAGS):
                y[i] = next_key(&self.state.around, y[i - 1], y[i])
            return run(&self.state, x + LAGS, y + LAGS, count, source, decisions)


cdef bytearray padded(bytes symbols, int alphabet):
    checked(symbols, len(symbols), alphabet)
    return bytearray().join([bytes(LAGS), symbols, bytes(LAGS)])
