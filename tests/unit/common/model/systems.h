// Systems for the model's tests, and a plain simulation to hold the formulas against.
#pragma once

#include <cstdint>
#include <vector>

#include "millrace/common/model/predict.h"

namespace millrace::model {

// Equal segments of four seconds.
std::vector<Segment> even_segments(std::size_t count, double chunk_bytes = 1000);

// One video, read from the first `needed` servers, which are all there are.
System one_video(const Server& server, std::size_t needed, std::vector<Segment> segments,
                 double arrival_rate);

// The paper's six servers twice over, with twelve equal videos placed cyclically and read equally.
System equal_videos(double utilization, std::size_t segments = 150);

// The same servers, with videos of Pareto lengths placed at random and read in proportion.
System pareto_videos(double utilization, std::size_t videos = 1000);

// Sets equal arrival rates that offer this share of the servers' summed capacity.
void set_utilization(System& system, double utilization);

// Follows each viewing's chunks through first-come, first-served queues. It shares no code with the
// formulas.
Stall simulate_stall(const System& system, std::size_t viewings, std::uint64_t seed = 1);

}  // namespace millrace::model
