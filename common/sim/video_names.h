// Which video a scenario or a trace means.
#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "millrace/common/sim/world.h"

namespace millrace::sim {

// The videos must outlive it, and there is at least one.
class VideoNames {
 public:
  explicit VideoNames(const std::vector<Video>& videos);

  // By its name, or failing that by its number from 1.
  [[nodiscard]] Result<std::size_t> find(const std::string& name) const;

  struct Assignment {
    std::map<std::string_view, std::size_t> videos{};  // By the ids, as the rows spell them.
    std::string note{};                                // Empty if find() knows every id.
  };

  // Gives each id in a trace a video of its own. If some id is neither a name nor a number of the
  // catalog, those that are not names take the free videos, the most requested first.
  [[nodiscard]] Result<Assignment> assign(std::span<const Trace::Row> rows) const;

 private:
  [[nodiscard]] std::optional<std::size_t> named(const std::string& name) const;

  const std::vector<Video>& videos_;
  std::map<std::string, std::size_t> by_name_;
};

// How many different ids the rows have.
std::size_t count_video_ids(std::span<const Trace::Row> rows);

}  // namespace millrace::sim
