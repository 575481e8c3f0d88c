"""Every field of `core.json`, with its type and its range. msgspec checks a file against this.

What the fields must have in common with each other is checked where they are put together.
"""

from typing import Annotated

from msgspec import Meta, Struct

from hdlgen.planning.hardware_plan import Flow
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
Whole = Annotated[int, Meta(ge=0, le=limits.MAX_DELAY + 1)]
Channels = Annotated[int, Meta(ge=1, le=limits.MAX_CHANNELS)]
Lanes = Annotated[int, Meta(ge=1, le=limits.MAX_LANES)]
PortBits = Annotated[int, Meta(ge=0, le=limits.MAX_DELAY_BITS)]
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


class ConstantRecord(Struct, tag="constant", tag_field="kind"):
    whole: Whole


class ChannelsRecord(Struct, tag="channels", tag_field="kind"):
    wholes: list[Whole]
    delay_offset: Annotated[int, Meta(ge=0, le=2 * limits.MAX_DELAY)]


class GlideRecord(Struct):
    step: Annotated[int, Meta(ge=1, le=limits.MAX_DELAY << limits.MAX_DELAY_BITS)]
    extra_bits: Annotated[int, Meta(ge=0, le=24)]


class PortRecord(Struct, tag="port", tag_field="kind"):
    fraction_bits: PortBits
    min_code: Code
    max_code: Code
    glide: GlideRecord | None
    delay_offset: Whole = 0
    first_fraction: Code = 0
    lanes: Lanes = 1


class TuningRecord(Struct):
    fraction_bits: Annotated[int, Meta(ge=1, le=limits.STEP_BITS)]
    min_code: Annotated[int, Meta(ge=1)]
    max_code: Annotated[int, Meta(ge=1)]


class PhaseRecord(Struct, tag="phase", tag_field="kind"):
    ratio: Exact
    phases: Annotated[int, Meta(ge=2, le=1 << limits.STEP_BITS)]
    delay_offset: Annotated[int, Meta(ge=1, le=limits.MAX_FIR_ORDER)]
    tuning: TuningRecord | None


SequencerRecord = ConstantRecord | ChannelsRecord | PortRecord | PhaseRecord


class MuRecord(Struct, tag="mu", tag_field="kind"):
    width: Annotated[int, Meta(ge=1, le=limits.STEP_BITS)]


class TableRecord(Struct, tag="table", tag_field="kind"):
    values: Mantissas
    slopes: Mantissas
    low_bits: Annotated[int, Meta(ge=0, le=limits.STEP_BITS)]
    bends: Mantissas = []


class DatapathRecord(Struct):
    input_width: Annotated[int, Meta(ge=limits.MIN_WIDTH, le=limits.MAX_WIDTH)]
    output_width: Annotated[int, Meta(ge=limits.MIN_WIDTH, le=limits.MAX_OUT_WIDTH)]
    output_rounding: Rounding
    channels: Channels
    sequencer: SequencerRecord
    variables: dict[str, MuRecord | TableRecord]
    coefficients: dict[str, Exact]
    nodes: list[NodeRecord]
    output: str
    iq: bool = False
    unsigned: bool = False


class AccumulationRecord(Struct, tag="accumulation", tag_field="kind"):
    units: Annotated[int, Meta(ge=1, le=limits.MAX_FIR_ORDER + 1)]
    turns: Annotated[int, Meta(ge=1, le=limits.MAX_FIR_ORDER + 1)]


class PhasingRecord(Struct, tag="phasing", tag_field="kind"):
    most_phases: Annotated[int, Meta(ge=2, le=limits.MAX_CYCLES_PER_SAMPLE)]


class HardwareRecord(Struct):
    """With `lanes` and the data path, this is the hardware plan."""

    sharing: AccumulationRecord | PhasingRecord | None
    line_is_banked: bool
    line_is_behind_branches: bool
    flow: Flow
    adders_per_stage: Annotated[int, Meta(ge=1, le=_MOST_BITS)] | None
    multipliers: Multipliers
    isolates_dsp_blocks: bool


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
    """The band that a minimax design was made for."""
    lower_rate: Annotated[float, Meta(gt=0, le=1)]
    """The lower of the two sample rates, over the input's. Only a resampler's is under 1."""


class PolynomialsRecord(VariableDesignRecord, tag="polynomials"):
    b: Annotated[list[ExactList], Meta(min_length=1)]
    a: Annotated[list[ExactList], Meta(min_length=1)]


class TablesRecord(VariableDesignRecord, tag="tables"):
    """The design is the filter that the data path's tables make."""

    coef_bits: Annotated[int, Meta(ge=1, le=limits.MAX_RUN_TIME_COEF_BITS)]
    is_fir: bool
    rest_tap: Count | None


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
    delay_offset: Annotated[int, Meta(ge=0, le=2 * limits.MAX_DELAY)]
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
    variable_design: PolynomialsRecord | TablesRecord | None = None
    channel_delays: list[Exact] | None = None
    min_delay: Magnitude | None = None
    max_delay: Magnitude | None = None
    delay_bits: PortBits | None = None
    delay_width: Bits | None = None
    step_error_db: Decibels | None = None
    step_bits: Bits | None = None
    step_width: Bits | None = None
    files: dict[str, str] = {}


def require(holds: object, fault: str) -> None:
    """For the checks that involve several fields."""
    if not holds:
        raise ValueError(fault)
