/* Every function of the library, on good arguments and bad. bindings/check runs it under AddressSanitizer. */

#include <ictus.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { RATE = 22050, CHANNELS = 2, FRAMES = 16 * RATE, BEAT_FRAMES = RATE / 2, BLOCK_FRAMES = 256 };

#define CHECK(condition) check((condition), #condition, __LINE__)
#define REFUSED(call, status, words) CHECK((call) == (status) && strstr(ictus_last_error(), (words)))

static void check(bool holds, const char *condition, int line) {
    if (!holds) {
        fprintf(stderr, "api.c:%d: %s does not hold; the last error is \"%s\"\n", line, condition, ictus_last_error());
        exit(1);
    }
}

/* A click twice a second, from a quarter of a second on. */
static float *clicks(void) {
    float *samples = (float *)calloc((size_t)FRAMES * CHANNELS, sizeof(float));
    CHECK(samples != NULL);
    for (size_t frame = BEAT_FRAMES / 2; frame < FRAMES; frame++) {
        const double age = (double)((frame - BEAT_FRAMES / 2) % BEAT_FRAMES);
        samples[CHANNELS * frame] = samples[CHANNELS * frame + 1] = (float)(sin(0.4 * age) * exp(-age / 200));
    }
    return samples;
}

static double seconds_off_the_clicks(double time) { return fabs(remainder(time - 0.25, 0.5)); }

static void samples_give_beats_and_a_section(const float *samples) {
    const IctusOption options[] = {{"beats-per-bar", "3"}, {"threads", "1"}, {NULL, NULL}};
    IctusTracker *tracker = NULL;
    IctusBeats *beats = NULL;
    CHECK(ictus_tracker_new(options, &tracker) == ICTUS_STATUS_OK);
    CHECK(ictus_track_samples(tracker, samples, FRAMES, RATE, CHANNELS, &beats) == ICTUS_STATUS_OK);
    ictus_tracker_free(tracker);

    CHECK(beats->count >= 31 && fabs(beats->bpm - 120) < 0.1 && beats->duration == 16 && !*beats->warnings);
    for (size_t index = 1; index < beats->count; index++) {
        CHECK(seconds_off_the_clicks(beats->times[index]) < 0.02);
        CHECK(beats->positions[index] == beats->positions[index - 1] % 3 + 1);
    }
    CHECK(beats->section_count == 1 && beats->sections[0].steady && beats->sections[0].meter.numerator == 3);
    ictus_beats_free(beats);
}

static void count_beat(const IctusLiveBeat *beat, void *count) {
    if (beat->time > 8) {
        CHECK(seconds_off_the_clicks(beat->time) < 0.03 && fabs(beat->bpm - 120) < 3 && beat->position >= 1);
        ++*(int *)count;
    }
}

static void live_sound_gives_beats(const float *samples) {
    IctusLive *live = NULL;
    int count = 0;
    CHECK(ictus_live_new(NULL, RATE, CHANNELS, 0.02, &live) == ICTUS_STATUS_OK);
    for (size_t frame = 0; frame + BLOCK_FRAMES <= FRAMES; frame += BLOCK_FRAMES) {
        CHECK(ictus_live_push(live, samples + CHANNELS * frame, BLOCK_FRAMES, count_beat, &count) == ICTUS_STATUS_OK);
    }
    CHECK(count == 16);

    REFUSED(ictus_live_push(NULL, samples, 1, count_beat, &count), ICTUS_STATUS_INVALID, "`live` is null");
    REFUSED(ictus_live_push(live, NULL, 1, count_beat, &count), ICTUS_STATUS_INVALID, "`samples` is null");
    REFUSED(ictus_live_push(live, samples, 1, NULL, &count), ICTUS_STATUS_INVALID, "`on_beat` is null");
    REFUSED(ictus_live_push(live, samples, SIZE_MAX, count_beat, &count), ICTUS_STATUS_LIMIT, "frames");
    ictus_live_free(live);
    REFUSED(ictus_live_new(NULL, RATE, 0, 0, &live), ICTUS_STATUS_LIMIT, "channels");
    REFUSED(ictus_live_new(NULL, RATE, 1, NAN, &live), ICTUS_STATUS_INVALID, "lead");
    CHECK(live == NULL);
}

static void bad_options_are_refused_by_name(void) {
    const IctusOption bad[] = {{"speed", "1"}, {"min-bpm", "fast"}, {"threads", "-1"}, {"decoder", "best"}};
    IctusTracker *tracker = NULL;
    for (size_t index = 0; index < sizeof bad / sizeof *bad; index++) {
        const IctusOption options[] = {bad[index], {NULL, NULL}};
        REFUSED(ictus_tracker_new(options, &tracker), ICTUS_STATUS_INVALID, bad[index].name);
    }
    const IctusOption without_value[] = {{"bpm", NULL}, {NULL, NULL}};
    REFUSED(ictus_tracker_new(without_value, &tracker), ICTUS_STATUS_INVALID, "`value` is null");
    const IctusOption missing_model[] = {{"model", "missing.safetensors"}, {NULL, NULL}};
    REFUSED(ictus_tracker_new(missing_model, &tracker), ICTUS_STATUS_IO, "missing.safetensors");
    REFUSED(ictus_tracker_new(NULL, NULL), ICTUS_STATUS_INVALID, "`tracker` is null");
}

static void bad_sound_is_refused(const float *samples) {
    IctusTracker *tracker = NULL;
    IctusBeats *beats = NULL;
    CHECK(ictus_tracker_new(NULL, &tracker) == ICTUS_STATUS_OK);
    REFUSED(ictus_track_file(NULL, "a.wav", &beats), ICTUS_STATUS_INVALID, "`tracker` is null");
    REFUSED(ictus_track_file(tracker, NULL, &beats), ICTUS_STATUS_INVALID, "`path` is null");
    REFUSED(ictus_track_file(tracker, "a.wav", NULL), ICTUS_STATUS_INVALID, "`beats` is null");
    REFUSED(ictus_track_file(tracker, "missing.wav", &beats), ICTUS_STATUS_IO, "missing.wav");
    REFUSED(ictus_track_samples(tracker, NULL, 9, RATE, 1, &beats), ICTUS_STATUS_INVALID, "`samples` is null");
    REFUSED(ictus_track_samples(tracker, samples, SIZE_MAX, RATE, 2, &beats), ICTUS_STATUS_LIMIT, "frames");
    REFUSED(ictus_track_samples(tracker, samples, UINT32_MAX, RATE, 2, &beats), ICTUS_STATUS_LIMIT, "frames");
    REFUSED(ictus_track_samples(tracker, samples, 9, 0, 1, &beats), ICTUS_STATUS_LIMIT, "sample rate");
    REFUSED(ictus_track_samples(tracker, samples, 9, RATE, 0, &beats), ICTUS_STATUS_LIMIT, "channels");
    CHECK(beats == NULL);

    CHECK(ictus_track_samples(tracker, samples, 0, RATE, 1, &beats) == ICTUS_STATUS_OK);
    CHECK(beats->count == 0 && beats->section_count == 0 && beats->bpm == 0);
    ictus_beats_free(beats);
    ictus_tracker_free(tracker);
}

int main(void) {
    float *samples = clicks();
    CHECK(strchr(ictus_version(), '.') != NULL);
    samples_give_beats_and_a_section(samples);
    live_sound_gives_beats(samples);
    bad_options_are_refused_by_name();
    bad_sound_is_refused(samples);
    ictus_beats_free(NULL);
    ictus_tracker_free(NULL);
    ictus_live_free(NULL);
    free(samples);
    return 0;
}
