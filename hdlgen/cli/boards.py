"""`hdlgen boards`."""

from argparse import Namespace
from dataclasses import asdict

from hdlgen.cli.output import print_json, print_table, say
from hdlgen.commands.boards import list_boards


def run(arguments: Namespace) -> int:
    boards = list_boards()
    if arguments.json:
        print_json({"boards": [asdict(board) for board in boards]})
        return 0
    print_table(
        ["Board", "Chip", "Clock (MHz)", "Baud"],
        [[board.name, board.chip, f"{board.clock_mhz:g}", str(board.baud)] for board in boards],
    )
    say()
    say(f"For another board, edit a copy of a file in {boards[0].file.parent}")
    say("and give its path to --board.")
    return 0
