// The plots that say what viewers got, whether or not they stalled.
#pragma once

#include "millrace/client/report/stall_plots.h"

namespace millrace::report {

// Each is a distribution over the viewers who played or abandoned, with a line for each run.
Plot least_buffer_distribution(std::span<const NamedRun> runs);
Plot startup_distribution(const sim::World& world, std::span<const NamedRun> runs);

// For the runs whose world has a ladder: the distributions of bit rate, switches and QoE, and then
// one viewer's rendition over time. A plot has no series if there is no such run.
std::vector<Plot> quality_plots(std::span<const NamedRun> runs);

// Of World::followed_viewer().
Plot buffer_over_time(std::span<const NamedRun> runs);

}  // namespace millrace::report
