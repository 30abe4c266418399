// The plug-in in a host that is built on Vamp's own SDK, with what vamp-simple-host cannot vary: the blocks, the
// parameters and the starting time. bindings/check runs it under AddressSanitizer.

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <vamp-hostsdk/PluginLoader.h>

using Vamp::Plugin;
using Vamp::RealTime;

namespace {

const int RATE = 44100;
const int FRAMES = 12 * RATE + 123;
enum Output { BEATS, BARS, TEMPO, ACTIVATION };

#define CHECK(condition) ((condition) || (fprintf(stderr, "host.cpp:%d: %s\n", __LINE__, #condition), exit(1), false))

double seconds(const Plugin::Feature &feature) { return feature.timestamp.sec + 1e-9 * feature.timestamp.nsec; }

// A click twice a second, over a quiet tone.
float sound(int frame) {
    const double age = (frame + RATE / 4) % (RATE / 2);
    return frame < FRAMES ? float(std::sin(0.2 * age) * std::exp(-age / 400) + 0.01 * std::sin(0.03 * frame)) : 0;
}

std::unique_ptr<Plugin> load() {
    std::unique_ptr<Plugin> plugin(Vamp::HostExt::PluginLoader::getInstance()->loadPlugin("ictus:ictus", RATE));
    CHECK(plugin != nullptr);
    return plugin;
}

Plugin::FeatureSet run(Plugin &plugin, int step, int size, int start_seconds = 0) {
    CHECK(plugin.initialise(1, step, size));
    std::vector<float> block(size);
    const float *channels[] = {block.data()};
    for (int start = 0; start < FRAMES; start += step) {
        for (int frame = 0; frame < size; frame++) {
            block[frame] = sound(start + frame);
        }
        CHECK(plugin.process(channels, RealTime::frame2RealTime(start + start_seconds * RATE, RATE)).empty());
    }
    return plugin.getRemainingFeatures();
}

void blocks_change_nothing() {
    const auto plugin = load();
    const auto expected = run(*plugin, 4096, 4096)[BEATS];
    CHECK(expected.size() >= 23 && std::fabs(std::remainder(seconds(expected[5]) - 0.25, 0.5)) < 0.02);
    const int steps_and_sizes[][2] = {{37, 37}, {512, 2048}, {65536, 65536}};
    for (const auto &blocks : steps_and_sizes) {
        const auto found = run(*plugin, blocks[0], blocks[1], 60)[BEATS];
        CHECK(found.size() == expected.size());
        for (size_t index = 0; index < found.size(); index++) {
            CHECK(std::fabs(seconds(found[index]) - 60 - seconds(expected[index])) < 1e-6);
        }
    }
}

void parameters_show_in_every_output() {
    const auto plugin = load();
    plugin->setParameter("beatsperbar", 3);
    plugin->setParameter("minbpm", 45);
    plugin->setParameter("maxbpm", 80);
    CHECK(plugin->getParameter("maxbpm") == 80);
    auto found = run(*plugin, 1024, 1024);
    CHECK(found[TEMPO].size() == 1 && std::fabs(found[TEMPO][0].values.at(0) - 60) < 0.2);
    CHECK(found[BARS].size() >= 3 && found[BARS][2].label == "3");
    CHECK(std::fabs(seconds(found[BARS][2]) - seconds(found[BARS][1]) - 3) < 0.03);
    for (const auto &beat : found[BEATS]) {
        CHECK(beat.label == "1" || beat.label == "2" || beat.label == "3");
    }

    const auto outputs = plugin->getOutputDescriptors();
    CHECK(outputs.size() == 4 && outputs[BARS].identifier == "bars" && outputs[TEMPO].identifier == "tempo");
    CHECK(outputs[ACTIVATION].identifier == "activation" && outputs[ACTIVATION].binNames.at(1) == "Downbeat");
    const auto &on_a_beat = found[ACTIVATION].at(std::lround(seconds(found[BEATS][4]) * outputs[ACTIVATION].sampleRate));
    CHECK(on_a_beat.values.size() == 2 && on_a_beat.values[0] > 0.2);
}

void bad_settings_are_refused() {
    const auto plugin = load();
    CHECK(!plugin->initialise(1, 2048, 1024) && !plugin->initialise(0, 1024, 1024));
    CHECK(plugin->getRemainingFeatures().empty());
    plugin->setParameter("minbpm", 200);
    plugin->setParameter("maxbpm", 100);
    CHECK(!plugin->initialise(1, 1024, 1024));
}

} // namespace

int main() {
    blocks_change_nothing();
    parameters_show_in_every_output();
    bad_settings_are_refused();
}
