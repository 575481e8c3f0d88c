"""Random requests, over all the options together. A seed always gives the same one."""

import random
from fractions import Fraction

from hdlgen.chips import DEVICE_NAMES
from tests.strategies import FIRST_ORDER, FORMS, SECOND_ORDER

KINDS = {"fixed": 9, "list": 2, "port": 6, "resampler": 3}
SHARE_WITH_PATHS, SHARE_INTERLEAVED = 0.2, 0.08
FLAT_FIRS = ["lagrange", "flat-delay", "mixed-flat"]


class Dice(random.Random):
    def chance(self, share):
        return self.random() < share

    def of(self, *choices):
        return self.choice(choices)

    def decimal(self, low, high, places=2):
        return round(self.uniform(low, high), places)


def request(seed):
    """Most can be built. The others are there for the advice that their refusal gives."""
    options, dice = _job(seed), Dice(f"bus {seed}")
    has_a_port = options.keys() & {"max_delay", "weight_bits", "max_skew", "tuning"}
    if dice.chance(0.3 if has_a_port else 0.01):
        options["registers"] = True
    return options | ({"user_bits": dice.of(1, 8, 32, 64, 70)} if dice.chance(0.15) else {})


def _job(seed):
    if (dice := Dice(f"interleaved {seed}")).chance(SHARE_INTERLEAVED):
        return _in_real_units(dice, _interleaved(dice)) | _device(seed)
    dice = Dice(seed)
    (kind,) = dice.choices(list(KINDS), list(KINDS.values()))
    options = _samples(dice) | _hardware(dice, kind) | _accuracy(dice, kind)
    options |= _filter(dice, kind, options)
    options |= {"fixed": _fixed, "list": _list, "port": _port, "resampler": _rates}[kind](
        dice, options
    )
    if kind != "resampler" and (own := Dice(f"paths {seed}")).chance(SHARE_WITH_PATHS):
        options = _with_paths(own, options)
    options = _in_real_units(dice, options | _arithmetic(dice)) | _device(seed)
    return _at_any_ratio(Dice(f"ratio {seed}"), options) if kind == "resampler" else options


def _at_any_ratio(dice, options):
    """Most resamplers get a ratio that takes a chain, or lanes, or both."""
    if dice.chance(0.6):
        down = dice.of(2, 3, 4, 6, 8, 16, 29, 48, 128, *[dice.decimal(2, 40, 1)] * 6)
        step = Fraction(str(dice.of(down, down, down, dice.decimal(0.5, 2), 0.5, 0.25, 0.08)))
        options |= {"sample_rate": 1000 * step.numerator, "output_rate": 1000 * step.denominator}
        options["band"] = float(f"{dice.uniform(0.05, 0.44) * min(1, 0.9 / step):.3g}")
        options |= {"tuning": "2%"} if step == 1 else {}
        if dice.chance(0.9):
            options = {key: options[key] for key in options.keys() - {"order", "method"}}
            options["max_error"] = f"{-dice.randint(30, dice.of(70, 110))}dB"
    if not options.keys() & {"channels", "cycles_per_sample"} and dice.chance(0.5):
        lanes = {"lanes": dice.of(2, 2, 3, 4, 4, 6, 8), "out_lanes": dice.of(1, 2, 3, 4)}
        clock = {"clock": max(options["sample_rate"], options["output_rate"]) // dice.of(2, 3, 6)}
        options |= dice.of(lanes, clock, *({key: lanes[key]} for key in lanes))
    return options


def _with_paths(dice, options):
    """Makes one path of the request. Its filter has to be one that serves several delays."""
    shapes = {"den_order", "phase_flatness", "magnitude_flatness", "nyquist_zeros", "center"}
    if options["method"] not in ("auto", "fir", "lagrange", "thiran", "allpass"):
        options = options | {"method": "lagrange"}
        options |= {"band": 0.2} if "center" in options and "band" in options else {}
    dropped = {"channels", "section", "no_split", *shapes}
    options = {key: value for key, value in options.items() if key not in dropped}
    inputs, outputs, between = (dice.of(1, 1, 2, 3, dice.randint(1, most)) for most in (5, 2, 3))
    count = inputs * outputs * between
    if count > 12:
        between, count = 1, inputs * outputs
    options |= {"inputs": inputs, "outputs": outputs, "paths": between}
    if "delay" in options:
        delays = _list(dice, {"channels": count})
        options |= delays | ({"delay": delays["delay"][0]} if dice.chance(0.1) else {})
    if "cycles_per_sample" in options and dice.chance(0.5):
        options["cycles_per_sample"] *= count
    if dice.chance(0.45):
        options["weight_bits"] = dice.of(3, 8, 12, 16, 16, 18, 25)
        if "glide" not in options and dice.chance(0.4):
            options["allow_settling"] = True
    elif count == 1 or dice.chance(0.7):
        options["weights"] = [
            _weight(dice, options, first=n % (inputs * between) == 0) for n in range(count)
        ]
    return options


def _weight(dice, options, first):
    """An output's first is never zero, so that it has a path."""
    plain = dice.of(1, -1, 0.5, 2, -2, dice.decimal(-2, 2) or 1, f"{-dice.randint(0, 60)}dB")
    if options.get("iq") and dice.chance(0.6):
        return dice.of(1j, complex(dice.decimal(-2, 2), dice.decimal(0.1, 2)))
    return plain if first or dice.chance(0.85) else 0


def _interleaved(dice):
    options = _samples(dice) | _hardware(dice, "fixed") | _arithmetic(dice)
    options = {key: options[key] for key in options.keys() - {"iq", "channels", "coef_bits"}}
    count, zone = dice.of(2, 2, 3, 4, 4, 4, 8, dice.randint(2, 16)), dice.of(0, 0, 0, 1, 2)
    most = dice.of(0.002, 0.01, 0.02, 0.02, 0.05, dice.decimal(0.01, 0.45)) / (1 + zone)
    low, high = (round(zone / 2 + dice.uniform(*edge), 3) for edge in [(0.05, 0.2), (0.22, 0.45)])
    options["band"] = f"{low}:{high}" if zone or dice.chance(0.1) else high
    options["max_error"] = f"{-dice.randint(30, dice.of(60, 75, 100))}dB"
    if "lanes" in options and dice.chance(0.5):
        options["lanes"] = count * dice.of(1, 1, 2 if count <= 8 else 1)
    if dice.chance(0.5):
        return options | {"interleaved": count, "max_skew": round(most, 4)}
    skews = [dice.of(0, *[round(dice.uniform(-most, most), 5)] * 5) for _ in range(count - 1)]
    return options | {"skews": [*skews, round(most, 4)]}


def _device(seed):
    """It has dice of its own, so that a seed's device stays when other options are added."""
    dice = Dice(f"device {seed}")
    return {"device": dice.choice(DEVICE_NAMES)} if dice.chance(0.3) else {}


def _samples(dice):
    options = {"width": dice.of(4, 8, 12, 14, 16, 16, 16, 18, 24, 32, dice.randint(4, 32))}
    if dice.chance(0.2):
        options["out_width"] = options["width"] + dice.of(1, 2, 9, 32)
    if dice.chance(0.15):
        options["out_fraction"] = dice.of(1, 2, 4, 8)
    if dice.chance(0.08):
        options["language"] = "vhdl"
    return options | {key: True for key in ("iq", "unsigned") if dice.chance(0.2)}


def _hardware(dice, kind):
    pace = dice.of("plain", "plain", "shared", "shared", "lanes")
    options = {}
    if pace == "lanes" and kind in ("fixed", "port"):
        options["lanes"] = dice.of(2, 2, 3, 4, 4, 5, 8, dice.randint(2, 16))
    elif kind == "list" or dice.chance(0.25):
        options["channels"] = dice.of(2, 2, 3, 4, 7, dice.randint(2, 20))
    if pace == "shared":
        options["cycles_per_sample"] = dice.of(2, 3, 4, 5, 8, 8, 13, 32, 200)
        return options | {
            "optimize": dice.of("balanced", "area"),
            "multipliers": dice.of("auto", "dsp"),
        }
    return options | {
        "optimize": dice.of("balanced", "balanced", "area", "speed"),
        "multipliers": dice.of("auto", "auto", "logic", "dsp"),
    }


def _accuracy(dice, kind):
    """Gives a band and budgets, or not. A resampler's band is scaled to its rates later."""
    aim = dice.of("none", "none", "band", "response", "response", "response", "delay")
    if aim == "none":
        return {}
    options = {"band": dice.decimal(0.02, dice.of(0.25, 0.35, 0.42))}
    if aim == "response" or (aim == "delay" and kind == "resampler"):
        options["max_error"] = dice.of(f"{-dice.randint(25, 70)}dB", f"{-dice.randint(40, 100)}dB")
    elif aim == "delay":
        options["max_delay_error"] = dice.of(0.02, 0.005, 0.001)
        options["band"] = min(options["band"], 0.3)
    if aim != "band" and kind != "resampler" and dice.chance(0.1):
        options["max_gain_error"] = dice.of(0.3, 0.01)
    if aim == "response" and kind != "resampler" and dice.chance(0.1):
        options["max_delay_error"] = 0.003
    return options


def _filter(dice, kind, options):
    has_budget = "max_error" in options or "max_delay_error" in options
    if "band" in options and kind != "resampler" and dice.chance(0.2):
        zone, low = dice.of(0, 1, 2, 3, dice.randint(4, 15)), dice.uniform(0.08, 0.25)
        edges = (round(zone / 2 + edge, 3) for edge in (low, dice.uniform(low + 0.03, 0.42)))
        order = {} if has_budget else {"order": dice.randint(5, 24)}
        return {"band": "{}:{}".format(*edges), "method": "fir"} | order
    if has_budget and dice.chance(0.6):
        return {"method": "auto"}
    methods = ["lagrange", *(["fir", "fir"] if "band" in options else [])]
    if kind != "resampler" and (kind != "port" or "lanes" not in options):
        methods += ["thiran", "thiran", *(["allpass"] if "band" in options else [])]
    if kind == "fixed":
        methods += ["thiran", "thiran", "allpole", "maxflat", "flat-delay", "mixed-flat"]
    chosen = {"method": (method := dice.choice(methods))}
    if has_budget and dice.chance(0.85):
        sections = {"fir": ["direct", "transposed"], "thiran": FORMS, "allpass": SECOND_ORDER}
        is_named = kind == "fixed" and method in sections and dice.chance(0.4)
        return chosen | ({"section": dice.choice(sections[method])} if is_named else {})
    highest = 24 if method == "fir" else 12 if kind == "fixed" and method in FLAT_FIRS else 7
    order = dice.randint(1, highest) | (kind == "resampler")
    return chosen | {"order": order} | (_shape(dice, method, order) if kind == "fixed" else {})


def _shape(dice, method, order):
    """Gives the options that only one family takes, and perhaps a structure."""
    options, sections = {}, ["direct", "transposed"]
    if method == "maxflat":
        options["den_order"], sections = dice.randint(0, order), ["direct", "sos"]
    elif method == "allpole":
        sections = ["direct", "sos"]
    elif method == "flat-delay":
        options["nyquist_zeros"] = dice.randrange(order)
    elif method == "mixed-flat" and dice.chance(0.5):
        phase = dice.randint((order + 3) // 3, order)
        options |= {"phase_flatness": phase, "magnitude_flatness": order + 1 - phase}
    elif method in ("thiran", "allpass"):
        sections = [*(SECOND_ORDER if order > 1 else FIRST_ORDER), *FORMS]
        mixed = dice.choices(SECOND_ORDER, k=order // 2) + dice.choices(FIRST_ORDER, k=order % 2)
        sections += [",".join(mixed)] * 3
    if method == "lagrange" and order % 2 and dice.chance(0.3):
        options |= {"center": 0.2, "band": "0.17:0.24"}
    return options | ({"section": dice.choice(sections)} if dice.chance(0.4) else {})


def _delay(dice):
    whole = dice.randint(0, dice.of(6, 20, 20, 40, 40, 90, 600))
    return whole + dice.of(
        *[Fraction(dice.randrange(100), 100)] * 5, Fraction(1, 2), Fraction(1, 3)
    )


def _fixed(dice, options):
    if options["method"] == "allpole":
        return {"delay": dice.decimal(-0.3, 3)}
    if "order" in options and dice.chance(0.15):
        middle = options["order"] / (1 if options["method"] in ("thiran", "allpass") else 2)
        return {"delay": dice.decimal(middle - 0.5, middle + 1), "no_split": True}
    if dice.chance(0.25):
        return {"delay": _delay(dice) - 5, "relative": True}
    return {"delay": _delay(dice)}


def _list(dice, options):
    is_relative = dice.chance(0.5)
    delays = [_delay(dice) + (-3 if is_relative else 10) for _ in range(options["channels"])]
    return {"delay": [round(d) for d in delays] if dice.chance(0.1) else delays} | (
        {"relative": True} if is_relative else {}
    )


def _port(dice, options):
    chosen = {"max_delay": _delay(dice) + 8}
    if dice.chance(0.35):
        chosen = {"max_delay": dice.of(_delay(dice), dice.decimal(0.02, 1)), "relative": True}
    if (own := Dice(repr([chosen, options]))).chance(0.3):  # The other draws stay as they were.
        longest = float(chosen["max_delay"])
        span = own.of(own.uniform(0.03, 0.6), own.uniform(0.1, 1) * longest)
        chosen["min_delay"] = round(max(0, longest - span), 2)
    if dice.chance(0.2):
        chosen["glide"] = dice.of(0.003, 0.1, 0.5, 3)
    elif own.chance(0.3):
        chosen["allow_settling"] = True
    bits = [1, 2, 3, 5, 8, 8, 8, 10, 13, 17, 24]
    if "max_error" in options or "max_delay_error" in options:
        bits += ["auto"] * 4
    return chosen | {"delay_bits": dice.choice(bits if "order" in options else [0, *bits])}


def _rates(dice, options):
    rates = dice.of(
        (44100, 48000),
        (48000, 44100),
        (48000, 48000),
        (2000, 1000),
        (1000, 1000 * dice.of(2, 3, 8, 25)),
        (14000, 1000 * dice.randint(7, 50)),
        (83000, dice.randint(42000, 120000)),
    )
    chosen = dict(zip(("sample_rate", "output_rate"), rates, strict=True))
    if rates[0] == rates[1] or dice.chance(0.3):
        chosen["tuning"] = dice.of("200ppm", "2%", "10%")
    if "band" in options:
        chosen["band"] = round(0.9 * options["band"] * min(1, rates[1] / rates[0]), 3)
    return chosen


def _arithmetic(dice):
    choices = {
        "coef_bits": dice.randint(6, 24),
        "guard_bits": dice.randint(0, 8),
        "rounding": dice.of("half-even", "half-up", "floor", "toward-zero"),
    }
    return {key: value for key, value in choices.items() if dice.chance(0.08)}


def _in_real_units(dice, options):
    """Some requests give a clock in place of the lanes or the sharing that it comes to."""
    if "output_rate" in options or dice.chance(0.7):
        return options
    clocks = Fraction(options.pop("cycles_per_sample", 1), options.pop("lanes", 1))
    return options | {"sample_rate": "48kHz", "clock": 48000 * options.get("channels", 1) * clocks}
