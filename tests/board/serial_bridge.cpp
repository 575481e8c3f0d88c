// Clocks a Verilated iCEBreaker design, with its UART on standard input and output.
// It prints which LED the self-test lit, and then serves until its input is closed.
//
//   +clocks_per_bit=N   the host's rate, which need not be the board's
//   +drop_to_board=N    lose the Nth byte on the way in
//   +drop_to_host=N     lose the Nth byte on the way out

#include <cstdio>
#include <cstdlib>
#include <string>
#include <unistd.h>

#include "Vhdlgen_top.h"
#include "verilated.h"

static double option(const std::string &name, double otherwise) {
    const std::string match = Verilated::commandArgsPlusMatch((name + "=").c_str());
    return match.empty() ? otherwise : std::atof(match.c_str() + name.size() + 2);
}

class Bridge {
public:
    const char *power_up() {
        board.uart_0___05Frx___05Fio = 1;
        while (now < LONGEST_SELF_TEST_CLOCKS) {
            tick();
            const bool red = !board.led_0___05Fio, green = !board.led_1___05Fio;
            if (red || green) return red && green ? "both" : red ? "red" : "green";
        }
        return "neither";
    }

    void send(unsigned char byte) {
        if (++sent == drop_to_board) return;
        const long start = now;
        const unsigned bits = 1 << 9 | byte << 1;
        for (int bit = 0; bit < 10; bit++) {
            board.uart_0___05Frx___05Fio = bits >> bit & 1;
            while (now < start + (bit + 1) * clocks_per_bit) tick();
        }
    }

    void run_until_quiet() {
        const long start = now;
        while (now < std::max(start, start_bit) + QUIET_CLOCKS) tick();
    }

private:
    static constexpr long QUIET_CLOCKS = 10000, LONGEST_SELF_TEST_CLOCKS = 3000000;

    void tick() {
        for (int level : {0, 1}) {
            board.clk12_0___05Fio = level;
            board.eval();
        }
        now++;
        listen(board.uart_0___05Ftx___05Fio);
    }

    void listen(bool line) {
        if (next_bit == 0) {
            if (!line) start_bit = now, next_bit = 1;
        } else if (now >= start_bit + (next_bit + 0.5) * clocks_per_bit) {
            if (next_bit < 9) byte = byte >> 1 | line << 7;
            else if (line && ++received != drop_to_host && write(1, &byte, 1) != 1) std::exit(1);
            next_bit = (next_bit + 1) % 10;
        }
    }

    Vhdlgen_top board;
    const double clocks_per_bit = option("clocks_per_bit", 12);
    const long drop_to_board = option("drop_to_board", 0), drop_to_host = option("drop_to_host", 0);
    long now = 0, start_bit = 0, sent = 0, received = 0;
    int next_bit = 0;
    unsigned char byte = 0;
};

double sc_time_stamp() { return 0; }

int main(int argc, char **argv) {
    Verilated::commandArgs(argc, argv);
    Bridge bridge;
    std::fprintf(stderr, "%s\n", bridge.power_up());
    unsigned char bytes[4096];
    for (ssize_t count; (count = read(0, bytes, sizeof bytes)) > 0;) {
        for (ssize_t n = 0; n < count; n++) bridge.send(bytes[n]);
        bridge.run_until_quiet();
    }
}
