"""Runs the campaign on every core of the machine, and prints each request that goes wrong."""

import argparse
import os
import sys
from collections import Counter
from multiprocessing import Pool

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hdlgen import RequestError, Spec
from hdlgen.spec.files import generate_words, given_options
from tests.campaign.requests import request
from tests.campaign.trial import FAULT, outcome


def command(seed):
    try:
        return " ".join(generate_words(given_options(Spec(**request(seed)))))
    except RequestError:
        return str(request(seed))


def seeds(text):
    first, _, stop = text.partition(":")
    return range(int(first), int(stop or int(first) + 1))


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.campaign", description=__doc__)
    parser.add_argument("seeds", nargs="+", type=seeds, help="a seed, or FIRST:STOP")
    parser.add_argument("--jobs", type=int, help="default: one for each core")
    parser.add_argument("--verbose", action="store_true", help="print every request")
    arguments, counts = parser.parse_args(), Counter()
    runs = [seed for some in arguments.seeds for seed in some]
    with Pool(arguments.jobs, maxtasksperchild=50) as pool:
        for seed, text, seconds in pool.imap_unordered(outcome, runs):
            counts[text.partition(":")[0]] += 1
            if arguments.verbose or text.startswith(FAULT):
                print(f"seed {seed}, {seconds:.0f} s: {command(seed)}\n  {text}", flush=True)
            if counts.total() % 100 == 0 or counts.total() == len(runs):
                tally = ", ".join(f"{count} {kind}" for kind, count in sorted(counts.items()))
                print(f"{counts.total()} of {len(runs)}: {tally}", flush=True)
    return bool(counts[FAULT])


if __name__ == "__main__":
    sys.exit(main())
