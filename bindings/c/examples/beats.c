/* Prints the beats of an audio file, and its sections as comments. It compiles as C and as C++.
 *
 *   cc beats.c $(pkg-config --cflags --libs ictus) -o beats
 *   ./beats song.mp3 */

#include <ictus.h>
#include <stdio.h>

static void print(const IctusBeats *beats) {
    fputs(beats->warnings, stderr);
    for (size_t index = 0; index < beats->section_count; index++) {
        const IctusSection *section = &beats->sections[index];
        printf("# %.2f BPM from %.2f s\n", section->bpm, section->start);
    }
    for (size_t index = 0; index < beats->count; index++) {
        printf("%.3f\t%u\n", beats->times[index], beats->positions ? (unsigned)beats->positions[index] : 0U);
    }
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fputs("usage: beats AUDIO\n", stderr);
        return 2;
    }
    const IctusOption options[] = {{"threads", "2"}, {NULL, NULL}};
    IctusTracker *tracker = NULL;
    IctusBeats *beats = NULL;
    IctusStatus status = ictus_tracker_new(options, &tracker);
    if (status == ICTUS_STATUS_OK) {
        status = ictus_track_file(tracker, argv[1], &beats);
    }
    if (status == ICTUS_STATUS_OK) {
        print(beats);
    } else {
        fprintf(stderr, "%s\n", ictus_last_error());
    }
    ictus_beats_free(beats);
    ictus_tracker_free(tracker);
    return status == ICTUS_STATUS_OK ? 0 : 1;
}
