// Plays blocks of samples through a Verilated core, with a few gaps and stalls.
//
// Everything on the pipes is 64-bit words. A request is a count of beats, and one of the words in
// its register writes. Then come the samples, how many output beats each beat completes, each side
// port's codes, and the writes: a beat, an address and a value for each. The reply is a count and
// that many samples. If it is short, the core broke a rule, which is the last line on standard
// error. Samples go instant by instant, and IN_PLACES and OUT_PLACES give each its word.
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

// What an output beat must have beside its samples.
struct Marks {
    bool last;
    size_t input;  // the number of the beat that completes it
};

#ifdef USER_BITS
template <typename Port>
void put_user(Port &port, size_t beat) {
    Words bits(USER_BITS);
    for (int bit = 0; bit < USER_BITS; bit++) bits[bit] = beat * 0x9e3779b97f4a7c15 >> (bit + 32) % 61;
    put_codes(port, bits.data(), USER_BITS, 1);
}

bool has_user_of(Vtop &core, size_t beat) {
    auto expected = core.OUT_USER;
    put_user(expected, beat);
    return !memcmp(&expected, &core.OUT_USER, sizeof(expected));
}
#else
bool has_user_of(Vtop &, size_t) { return true; }
#endif

#ifdef COMMIT
// Makes the writes that are due ahead of a beat, one at a time, and then commits them.
class Processor {
public:
    void start(const Words &all) { writes = &all, next = 0; }

    // Returns whether that beat has its settings.
    bool prepare(Vtop &core, size_t beat) {
        if (is_waiting) return false;
        const bool is_due = next < writes->size() && size_t((*writes)[next]) == beat;
        if (!is_due && !must_commit) return true;
        core.AWADDR = is_due ? (*writes)[next + 1] : COMMIT;
        core.WDATA = is_due ? (*writes)[next + 2] : NEXT_BEAT;
        core.WSTRB = 15;
        core.AWVALID = core.WVALID = core.BREADY = is_waiting = true;
        next += is_due ? 3 : 0, must_commit = is_due;
        return false;
    }

    // Looks at the bus just ahead of a clock edge. Returns whether a write has succeeded.
    bool watch(const Vtop &core) {
        address_stays = core.AWVALID && !core.AWREADY, data_stays = core.WVALID && !core.WREADY;
        const bool is_done = is_waiting && core.BVALID && !core.BRESP;
        is_waiting &= !is_done;
        return is_done;
    }

    void move_on(Vtop &core) { core.AWVALID = address_stays, core.WVALID = data_stays; }

private:
    const Words *writes;
    size_t next;
    bool must_commit = false, is_waiting = false, address_stays, data_stays;
};
#else
struct Processor {
    void start(const Words &) {}
    bool prepare(Vtop &, size_t) { return true; }
    bool watch(const Vtop &) { return false; }
    void move_on(Vtop &) {}
};
#endif

struct Request {
    Words samples, yields, writes;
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
        processor.start(request.writes);
        for (long idle = 0; sent < beats || !owed.empty(); idle++) {
            if (idle > PATIENCE) return "nothing moved for too long";
            if (!core.IN_VALID && sent < beats && processor.prepare(core, sent) && !hesitates())
                offer(request, sent);
            core.OUT_READY = !hesitates();
            settle();
            const bool taken = core.IN_VALID && core.IN_READY;
            if (processor.watch(core)) idle = 0;
            if (taken) expect(request.yields[sent++]);
            if (core.OUT_VALID && core.OUT_READY) {
                if (owed.empty()) return "more beats came out than the input so far accounts for";
                const Marks marks = owed.front();
                if (core.OUT_LAST != marks.last) return "a tlast is not the tlast that went in";
                if (!has_user_of(core, marks.input)) return "a tuser is not the tuser that went in";
                owed.pop_front();
                for (int place : OUT_PLACES) output.push_back(get(core.OUT_DATA, place));
                idle = 0;
            }
            clock();
            processor.move_on(core);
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
#ifdef USER_BITS
        put_user(core.IN_USER, inputs);
#endif
        core.IN_VALID = 1;
    }

    // A tlast goes with the last beat that its input yields. If that is none, it waits.
    void expect(int64_t count) {
        last_waiting |= core.IN_LAST;
        while (count--) owed.push_back({!count && std::exchange(last_waiting, false), inputs});
        inputs++;
    }

    bool hesitates() { return random() % 32 == 0; }
    void settle() { core.CLOCK = 0, core.eval(); }
    void clock() { core.CLOCK = 1, core.eval(); }

    Vtop core;
    std::minstd_rand random;
    Processor processor;
    std::deque<Marks> owed;  // for each beat that is still to come out
    size_t inputs = 0;
    bool last_waiting = false, moved_in_reset;
};

bool receive(Words &words, size_t count) {
    words.resize(count);
    return fread(words.data(), sizeof(int64_t), count, stdin) == count;
}

bool receive(Request &request) {
    Words count;
    bool whole = receive(count, 2) && receive(request.samples, count[0] * IN_PLACES.size()) &&
                 receive(request.yields, count[0]);
    for (size_t port = 0; port < SIDE_FIELDS.size(); port++)
        whole = whole && receive(request.side[port], count[0] * SIDE_FIELDS[port]);
    return whole && receive(request.writes, count[1]);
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
