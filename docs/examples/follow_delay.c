/* Follows a changing delay with timed commits. tracker.h comes with the core. */
#include "tracker.h"

#define BEATS_PER_UPDATE 100u

/* Yours to supply: 32-bit accesses from the slave's base, and the delay wanted at a beat. */
uint32_t bus_read(uint32_t address);
void bus_write(uint32_t address, uint32_t value);
double seconds_of_delay_at(uint32_t beat);

/* Returns how many of the updates came late, or -1 if the header is not this core's. */
int follow_delay(uint32_t first_beat, uint32_t updates)
{
    int late = 0;
    if (bus_read(TRACKER_IDENTITY) != TRACKER_IDENTITY_VALUE) return -1;
    for (uint32_t beat = first_beat; updates--; beat += BEATS_PER_UPDATE) {
        uint32_t status;
        bus_write(TRACKER_DELAY_0, tracker_delay_code_from_seconds(seconds_of_delay_at(beat)));
        bus_write(TRACKER_COMMIT_BEAT, beat);
        bus_write(TRACKER_COMMIT, TRACKER_COMMIT_AT_BEAT);
        do status = bus_read(TRACKER_STATUS);
        while (status & TRACKER_STATUS_PENDING);
        late += (status & TRACKER_STATUS_LATE) != 0;
    }
    return late;
}
