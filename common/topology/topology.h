// A network as a file describes it: places, and the links between them.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"

namespace millrace::topology {

inline constexpr std::size_t most_nodes = 1000;
inline constexpr std::size_t most_links = 100'000;

// In degrees.
struct Position {
  double latitude = 0;
  double longitude = 0;
};

struct Node {
  std::string id{};
  std::string label{};
  std::string name{};  // Unique: the label if it is, "label#id" if it is not, or the id.
  std::optional<Position> position{};
};

// It carries both ways.
struct Link {
  std::size_t from = 0;
  std::size_t to = 0;
  std::optional<double> weight{};
};

struct Topology {
  std::vector<Node> nodes{};
  std::vector<Link> links{};           // No node is linked to itself, and no two are linked twice.
  std::vector<std::string> notices{};  // What was passed over or assumed in reading it.
  // If the links have no weight: the quoted names of the numbers that they do have.
  std::vector<std::string> unused_numbers{};

  // By its id, its name, or its label in any case and normalization.
  // The error lists the nodes that may be meant.
  [[nodiscard]] Result<std::size_t> find(std::string_view word) const;

  // For a message: "'Oslo', 'Rome' and 'Bern'". A long list ends in "and 7 more".
  [[nodiscard]] std::string names_of(std::span<const std::size_t> some) const;

  // The nodes that links join, the largest part first.
  [[nodiscard]] std::vector<std::vector<std::size_t>> parts() const;
  [[nodiscard]] Topology largest_part() const;

  // A position for every node: one that has none lies amid its neighbours. Nodes with no way to a
  // position stay without.
  [[nodiscard]] std::vector<std::optional<Position>> estimated_positions() const;
};

// GraphML, GML, NetworkX's JSON, an OR-Library p-median problem, or a CSV file of links or of a
// matrix, told apart by their contents. `weight` names the links' attribute or column to use. If it
// is empty, one with a common name is used.
Result<Topology> read_topology(const std::filesystem::path& file, std::string_view weight = {});

// The same for text that is already decoded. `file` gives its extension, and names it in messages.
Result<Topology> parse_topology(const std::filesystem::path& file, std::string_view text,
                                std::string_view weight = {});

}  // namespace millrace::topology
