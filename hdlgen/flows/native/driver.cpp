// Plays blocks of samples through a Verilated core, with a few gaps and stalls.
//
// Everything on the pipes is 64-bit words. A request is a count of beats and then their samples,
// how many output beats each of them completes, and each side port's codes for each. The reply is
// a count and that many samples. If it is short, the core broke a rule, which is the last line on
// standard error. Samples go instant by instant, and IN_PLACES and OUT_PLACES give each its word.
//
// core.h says what the ports are called, and what a beat holds.
#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstring>
#include <deque>
#include <random>
#include <utility>
#include <vector>

#include "Vtop.h"
#include "core.h"

namespace {

using Words = std::vector<int64_t>;

// Verilator keeps a port of any width as a little-endian integer, and words are whole bytes.
// IN_ZERO and OUT_ZERO are the codes for a sample of zero: mid-scale in an unsigned core.
template <typename Port>
void put(Port &port, int place, int64_t sample) {
    const uint64_t code = sample + IN_ZERO;
    memcpy(reinterpret_cast<char *>(&port) + place * IN_BITS / 8, &code, IN_BITS / 8);
}

template <typename Port>
int64_t get(const Port &port, int place) {
    uint64_t word = 0;
    memcpy(&word, reinterpret_cast<const char *>(&port) + place * OUT_BITS / 8, OUT_BITS / 8);
    if (OUT_ZERO) return word - OUT_ZERO;
    return int64_t(word << (64 - OUT_BITS)) >> (64 - OUT_BITS);
}

// A side port has `count` codes of `bits` each, side by side with the first lowest.
template <typename Port>
void put_codes(Port &port, const int64_t *codes, int count, int bits) {
    unsigned char bytes[sizeof(Port)] = {};
    for (int bit = 0; bit < count * bits; bit++)
        bytes[bit / 8] |= (codes[bit / bits] >> bit % bits & 1) << bit % 8;
    memcpy(&port, bytes, sizeof(Port));
}

bool is_last(size_t beat) { return beat % 11 == 3; }

struct Request {
    Words samples, yields;
    std::vector<Words> side = std::vector<Words>(SIDE_FIELDS.size());
};

class Driver {
public:
    Driver() {
        core.RESET = 1;
        settle();
        moved_in_reset = IDLE_IN_RESET && (core.IN_READY || core.OUT_VALID);
        clock();
        core.RESET = 0;
    }

    // Returns the rule that the core broke, if it broke one.
    const char *exchange(const Request &request, Words &output) {
        if (moved_in_reset) return "a ready or a valid is not low during reset";
        const size_t beats = request.yields.size();
        size_t sent = 0;
        for (long idle = 0; sent < beats || !owed.empty(); idle++) {
            if (idle > PATIENCE) return "nothing moved for too long";
            if (!core.IN_VALID && sent < beats && !hesitates()) offer(request, sent);
            core.OUT_READY = !hesitates();
            settle();
            const bool taken = core.IN_VALID && core.IN_READY;
            if (taken) expect(request.yields[sent++]);
            if (core.OUT_VALID && core.OUT_READY) {
                if (owed.empty()) return "more beats came out than the input so far accounts for";
                if (core.OUT_LAST != owed.front()) return "a tlast is not the tlast that went in";
                owed.pop_front();
                for (int place : OUT_PLACES) output.push_back(get(core.OUT_DATA, place));
                idle = 0;
            }
            clock();
            if (taken) core.IN_VALID = 0, idle = 0;
        }
        return nullptr;
    }

private:
    void offer(const Request &request, size_t beat) {
        const int64_t *sample = &request.samples[beat * IN_PLACES.size()];
        for (int place : IN_PLACES) put(core.IN_DATA, place, *sample++);
        PUT_SIDE_PORTS(request.side, beat);
        core.IN_LAST = is_last(beat);
        core.IN_VALID = 1;
    }

    // A tlast goes with the last beat that its input yields. If that is none, it waits.
    void expect(int64_t count) {
        last_waiting |= core.IN_LAST;
        while (count--) owed.push_back(!count && std::exchange(last_waiting, false));
    }

    bool hesitates() { return random() % 32 == 0; }
    void settle() { core.CLOCK = 0, core.eval(); }
    void clock() { core.CLOCK = 1, core.eval(); }

    Vtop core;
    std::minstd_rand random;
    std::deque<bool> owed;  // the tlast of each beat that is still to come out
    bool last_waiting = false, moved_in_reset;
};

bool receive(Words &words, size_t count) {
    words.resize(count);
    return fread(words.data(), sizeof(int64_t), count, stdin) == count;
}

bool receive(Request &request) {
    Words count;
    bool whole = receive(count, 1) && receive(request.samples, count[0] * IN_PLACES.size()) &&
                 receive(request.yields, count[0]);
    for (size_t port = 0; port < SIDE_FIELDS.size(); port++)
        whole = whole && receive(request.side[port], count[0] * SIDE_FIELDS[port]);
    return whole;
}

}  // namespace

double sc_time_stamp() { return 0; }

int main() {
    // A $display in the Verilog must not end up among the samples.
    FILE *replies = fdopen(dup(STDOUT_FILENO), "wb");
    dup2(STDERR_FILENO, STDOUT_FILENO);

    Driver driver;
    for (Request request; receive(request);) {
        Words output;
        if (const char *broken_rule = driver.exchange(request, output)) {
            fflush(stdout);
            fprintf(stderr, "\n%s\n", broken_rule);
        }
        const int64_t count = output.size();
        fwrite(&count, sizeof(int64_t), 1, replies);
        fwrite(output.data(), sizeof(int64_t), output.size(), replies);
        fflush(replies);
    }
}
