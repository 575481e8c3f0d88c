"""The C header and the SystemRDL say what the core and its model do."""

import ctypes
import subprocess

import numpy as np
import pytest
from systemrdl import RDLCompiler

import hdlgen
from hdlgen.manifest.stored import load

SMALL = {"width": 6, "registers": True}
BEAM = SMALL | {"inputs": 2, "iq": True, "max_delay": 9, "order": 1, "weight_bits": 18}
BEAM |= {"sample_rate": "250MHz"}
TUNED = SMALL | {"sample_rate": 48000, "output_rate": 44100, "tuning": "1%", "order": 1}
SKEWS = SMALL | {"interleaved": 2, "max_skew": 0.02, "band": 0.1, "max_error": "-40dB"}
WARNINGS = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]


def compiled(core, expression):
    """Gives the header's `expression` as a function of the doubles `a` and `b`."""
    source = core.folder / f"probe{len([*core.folder.iterdir()])}.c"
    body = f"{{ (void)a; (void)b; return {expression}; }}"
    source.write_text(f'#include "fd.h"\nuint64_t probe(double a, double b) {body}\n')
    subprocess.run(["g++", "-x", "c++", "-fsyntax-only", *WARNINGS, source], check=True)
    library = source.with_suffix(".so")
    command = ["gcc", "-std=c99", "-shared", "-fPIC", *WARNINGS, source, "-o", library]
    subprocess.run(command, check=True)
    probe = ctypes.CDLL(str(library)).probe
    probe.argtypes, probe.restype = [ctypes.c_double] * 2, ctypes.c_uint64
    return lambda a=0, b=0: probe(a, b)


def model_codes(core, name, values):
    """Gives the bits that the model's port takes for those values."""
    (port,) = (port for port in load(core.folder).chain.side_ports if port.name == name)
    codes = port.codes.clamped(np.rint(np.asarray(values) * port.codes.codes_per_sample))
    return (codes % 2**port.codes.width).tolist()


@pytest.mark.parametrize(
    ("options", "name", "middle", "span"),
    [(BEAM, "delay", 4, 6), (TUNED, "step", 160 / 147, 0.02), (SKEWS, "skew", 0, 0.03)],
    ids=["delay", "step", "skew"],
)
def test_the_header_rounds_and_clamps_as_the_model_does(generate, options, name, middle, span):
    core = generate(**options)
    one = 2 ** core.manifest[f"{name}_bits"]
    ties = (round(middle * one) + np.arange(-4, 4) + 0.5) / one
    values = [*ties, *np.random.default_rng(0).uniform(middle - span, middle + span, 200), -1e30]
    assert [*map(compiled(core, f"fd_{name}_code(a)"), values)] == model_codes(core, name, values)


def test_the_header_has_the_addresses_and_the_codes_of_a_beam(generate):
    core = generate(**BEAM)
    for name, address in core.manifest["registers"].items():
        assert f"#define FD_{name.upper()} {address:#04x}u\n" in (core.folder / "fd.h").read_text()
    assert compiled(core, "FD_WEIGHT(1u)")() == core.manifest["registers"]["weight_1"] == 0x30
    assert compiled(core, "fd_delay_code_from_seconds(a)")(10e-9) == 2.5 * 256
    weight = compiled(core, "fd_weight_code(a, b)")
    assert weight(1, -0.5) == 2**16 + (2**18 - 2**15 << 18)
    assert weight(5, -5) == 2**17 - 1 + (2**17 << 18)


def test_the_header_turns_an_output_rate_into_a_step(generate):
    code = compiled(generate(**TUNED), "fd_step_code_from_hertz(a)")
    assert code(44000) == round(12 * 2**32 / 11)


@pytest.mark.parametrize("options", [BEAM, TUNED], ids=["beam", "tuned"])
def test_the_systemrdl_compiles_to_the_same_map(generate, capfd, options):
    core, compiler = generate(**options), RDLCompiler(warning_flags=-1)
    compiler.compile_file(str(core.folder / "fd.rdl"))
    found = {each.inst_name: each for each in compiler.elaborate().top.registers()}
    assert capfd.readouterr().err == ""
    addresses = {name: each.absolute_address for name, each in found.items()}
    assert {n: a for n, a in addresses.items() if "_high" not in n} == core.manifest["registers"]
    read_only = {name for name, each in found.items() if not each.has_sw_writable}
    assert read_only == {"identity", "status", "beat_count", "saturated_count"}

    def reset(name):
        return sum(field.get_property("reset") << field.low for field in found[name].fields())

    wide, value = ("step", round(2**32 * 160 / 147)) if "step" in found else ("weight_1", 2**16)
    assert reset(wide) + (reset(f"{wide}_high") << 32) == value
    assert reset("identity") == compiled(core, "FD_IDENTITY_VALUE")()


def test_the_identity_changes_with_the_map_alone(generate):
    wholes = SMALL | {"max_delay": 9, "delay_bits": 0}
    changes = [{}, {"width": 9}, {"channels": 2}, {"max_delay": 10}]
    cores = (load(generate(**wholes | each).folder) for each in changes)
    first, same, *others = (core.interface.registers.identity.reset for core in cores)
    assert first == same
    assert len({first, *others}) == 3


def test_the_files_go_when_the_registers_do(tmp_path):
    options = {"max_delay": 9, "delay_bits": 0, "name": "fd", "out": tmp_path}
    hdlgen.generate(hdlgen.Spec(**options, registers=True))
    core = hdlgen.generate(hdlgen.Spec(**options))
    assert not [*core.folder.glob("*.h"), *core.folder.glob("*.rdl")]
    assert "the ports have changed" in core.warnings[-1]
