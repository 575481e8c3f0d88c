"""Every field of `core.json`, with its type and its range. msgspec checks a file against this.

What the fields must have in common with each other is checked where they are put together.
"""

from fractions import Fraction
from typing import Annotated, Any

from msgspec import Meta, Struct, convert

from hdlgen.filters.rate_change import StageKind
from hdlgen.fixed.mix import MixForm
from hdlgen.fixed.sequencer import Whole
from hdlgen.planning.hardware_plan import Flow, KernelForm
from hdlgen.spec import Multipliers, Rounding, limits

# Far beyond any word that sizing makes, and short of what would exhaust a model's memory.
_MOST_BITS = 4096
_MOST_SAMPLES = 10**8
_MANTISSA_LIMIT = 1 << 60

Count = Annotated[int, Meta(ge=0, le=_MOST_SAMPLES)]
Bits = Annotated[int, Meta(ge=0, le=_MOST_BITS)]
Shift = Annotated[int, Meta(ge=-_MOST_BITS, le=_MOST_BITS)]
Magnitude = Annotated[float, Meta(ge=0, le=1e300)]
Decibels = Annotated[float, Meta(ge=-1000, le=1000)]
Frequency = Annotated[float, Meta(ge=0, le=limits.HIGHEST_FREQUENCY)]
Exact = Annotated[str, Meta(pattern=r"^-?[0-9]+(/[1-9][0-9]*)?$")]
ExactList = Annotated[list[Exact], Meta(min_length=1)]
Mantissas = list[Annotated[int, Meta(gt=-_MANTISSA_LIMIT, lt=_MANTISSA_LIMIT)]]
Channels = Annotated[int, Meta(ge=1, le=limits.MAX_CHANNELS)]
Lanes = Annotated[int, Meta(ge=1, le=limits.MAX_LANES)]
Code = Annotated[int, Meta(ge=0, le=limits.MAX_DELAY << limits.MAX_DELAY_BITS)]
Terms = list[tuple[Annotated[int, Meta(ge=-1, le=1)], Shift, str]]
"""Each has a sign, a shift and a source."""


class NodeRecord(Struct):
    """It has one of the five kinds."""

    name: str
    width: Annotated[int, Meta(ge=1, le=_MOST_BITS)]
    fraction_bits: Shift
    section: Count
    delay: str | None = None
    product: tuple[str, str] | None = None
    variable_product: tuple[str, str, Bits] | None = None
    sum: Terms | None = None
    cut_sum: Terms | None = None
    rounding: Rounding | None = None


class MuRecord(Struct, tag="mu", tag_field="kind"):
    width: Annotated[int, Meta(ge=1, le=limits.STEP_BITS)]
    spare_bits: Annotated[int, Meta(ge=0, le=limits.STEP_BITS - 2)] = 0


class GateRecord(Struct, tag="gate", tag_field="kind"):
    bit: Annotated[int, Meta(ge=0, le=limits.STEP_BITS)]
    level: Annotated[int, Meta(ge=0, le=1)]


class TableRecord(Struct, tag="table", tag_field="kind"):
    values: Mantissas
    slopes: Mantissas
    low_bits: Annotated[int, Meta(ge=0, le=limits.STEP_BITS)]
    bends: Mantissas = []
    twists: Mantissas = []


class GraphRecord(Struct):
    coefficients: dict[str, Exact]
    nodes: list[NodeRecord]
    output: str


class SumRecord(GraphRecord):
    inputs: list[str]


class MixRecord(Struct):
    """The data path's own output is the word that each path gives it."""

    inputs: Annotated[int, Meta(ge=1, le=limits.MAX_INPUTS)]
    outputs: Annotated[int, Meta(ge=1, le=limits.MAX_OUTPUTS)]
    paths: Annotated[int, Meta(ge=1, le=limits.MAX_PATHS_BETWEEN)]
    form: MixForm
    lanes: Lanes
    weights: list[tuple[Exact, Exact]]
    weight_bits: Annotated[int, Meta(ge=limits.MIN_WEIGHT_BITS, le=limits.MAX_WEIGHT_BITS)] | None
    output_width: Annotated[int, Meta(ge=limits.MIN_WIDTH, le=limits.MAX_OUT_WIDTH)]
    output_fraction_bits: Annotated[int, Meta(ge=0, le=limits.MAX_WIDTH)]
    output_rounding: Rounding
    sums: list[SumRecord]


class DatapathRecord(GraphRecord):
    input_width: Annotated[int, Meta(ge=limits.MIN_WIDTH, le=limits.MAX_OUT_WIDTH)]
    output_width: Annotated[int, Meta(ge=limits.MIN_WIDTH, le=limits.MAX_OUT_WIDTH)]
    output_rounding: Rounding
    channels: Channels
    sequencer: dict[str, Any]
    """Its `kind` says which `Sequencer` has the other fields."""
    variables: dict[str, MuRecord | GateRecord | TableRecord]
    iq: bool = False
    unsigned: bool = False
    output_fraction_bits: Annotated[
        int, Meta(ge=-limits.MAX_OUT_WIDTH, le=limits.MAX_OUT_WIDTH)
    ] = 0
    can_saturate: bool = True
    mix: MixRecord | None = None


class HardwareRecord(Struct):
    """With `lanes` and the data path, this is the hardware plan."""

    chip: str
    turns: Annotated[int, Meta(ge=1, le=limits.MAX_CYCLES_PER_SAMPLE)]
    accumulates: bool
    clocks_per_turn: Annotated[int, Meta(ge=1, le=limits.MAX_CYCLES_PER_SAMPLE)]
    line_is_banked: bool
    line_is_behind_branches: bool
    line_least_banks: Annotated[int, Meta(ge=1, le=limits.MAX_DELAY)]
    line_is_joined: bool
    flow: Flow
    adders_per_stage: Annotated[int, Meta(ge=1, le=_MOST_BITS)] | None
    multipliers: Multipliers
    isolates_dsp_blocks: bool
    kernel_form: KernelForm
    carried_bits: Bits
    takes_paths_in_turn: bool = False
    user_bits: Annotated[int, Meta(ge=0, le=limits.MAX_USER_BITS)] = 0
    has_registers: bool = False


class FilterRecord(Struct):
    b: list[float]
    a: list[float]
    bulk_delay: Whole


class ExactFilterRecord(FilterRecord):
    b_exact: ExactList
    a_exact: ExactList


class VariableDesignRecord(Struct, tag_field="kind"):
    shortest_delay: Exact
    band: tuple[Frequency, Frequency] | None
    """A minimax design was made for this band."""
    lower_rate: Annotated[float, Meta(gt=0, le=1)]
    """This is the lower of the two sample rates, over the input's."""


class PolynomialsRecord(VariableDesignRecord, tag="polynomials"):
    b: Annotated[list[ExactList], Meta(min_length=1)]
    a: Annotated[list[ExactList], Meta(min_length=1)]


class TwoRateRecord(PolynomialsRecord, tag="two-rate"):
    """The polynomials are those of the inner filter."""

    half_band: ExactList


class TablesRecord(VariableDesignRecord, tag="tables"):
    """The design is the filter that the data path's tables make."""

    coef_bits: Annotated[int, Meta(ge=1, le=limits.MAX_RUN_TIME_COEF_BITS)]
    is_fir: bool
    rest_tap: Count | None


class BlockRecord(Struct):
    """This is a block of a chain with fixed taps. The core's own keys describe its main block."""

    design: PolynomialsRecord
    hardware: HardwareRecord
    datapath: DatapathRecord


class StageRecord(Struct):
    kind: StageKind
    taps: Count
    ratio: Exact
    """This is its output's rate over its input's."""
    input_rate_hz: Magnitude
    output_rate_hz: Magnitude
    lanes: Count
    out_lanes: Count


class WorstCaseRecord(Struct):
    frequency: Frequency
    delay: Annotated[float, Meta(ge=-limits.MAX_ORDER, le=2 * limits.MAX_DELAY)]


class FlatnessRecord(Struct):
    phase: Count | None
    magnitude: Count | None


class CostRecord(Struct):
    multipliers: Count
    adders: Count
    longest_path: Count
    register_bits: Count
    cells: Count
    device: str | None = None
    """The counts below are for this part. Formats 1 and 2 have none of them."""
    dsps: Count | None = None
    rams: Count | None = None
    memory_bits: Annotated[int, Meta(ge=0)] | None = None


class CoreRecord(Struct):
    format: int
    name: str
    spec: dict[str, str | int | bool]
    delay: Exact
    method: str
    center: Exact
    order: Count
    sections: list[str]
    coef_bits: Bits
    guard_bits: Bits
    latency_cycles: Annotated[int, Meta(ge=1, le=_MOST_SAMPLES)]
    lanes: Lanes
    channels: Channels
    cycles_per_sample: Annotated[int, Meta(ge=1, le=limits.MAX_CYCLES_PER_SAMPLE)]
    idle_in_reset: bool
    delay_offset: Annotated[float, Meta(ge=0, le=2 * limits.MAX_DELAY)]
    response_error_db: Decibels | None
    response_error_at: WorstCaseRecord | None
    error_bound_lsb: Magnitude
    rounding_bound_lsb: Magnitude
    settling_samples: Count | None
    band: tuple[Frequency, Frequency]
    delay_error: Magnitude
    gain_error_db: Magnitude
    flatness: dict[str, FlatnessRecord]
    warnings: list[str]
    cost: CostRecord
    ideal: ExactFilterRecord
    quantized: FilterRecord
    datapath: DatapathRecord
    hardware: HardwareRecord | None
    variable_design: PolynomialsRecord | TwoRateRecord | TablesRecord | None = None
    channel_delays: list[Exact] | None = None
    step_error_db: Decibels | None = None
    out_lanes: Lanes | None = None
    aliasing_db: Decibels | None = None
    aliasing_at: Frequency | None = None
    stages: list[StageRecord] = []
    blocks_ahead: list[BlockRecord] = []
    blocks_behind: list[BlockRecord] = []
    files: dict[str, str] = {}


def exact_number(_: type, text: object) -> Fraction:
    """With this as its hook, msgspec reads a `Fraction`."""
    return Fraction(convert(text, Exact))


def require(holds: object, fault: str) -> None:
    """Makes a check that involves several fields."""
    if not holds:
        raise ValueError(fault)
