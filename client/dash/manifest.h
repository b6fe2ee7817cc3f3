// Writes the DASH manifest (ISO/IEC 23009-1) that offers an HLS video's own fMP4 segments. Pure.
#pragma once

#include <string>
#include <string_view>

#include "millrace/client/dash/periods.h"

namespace millrace::dash {

// Where a player starts. It lies beside the entry playlist.
inline constexpr std::string_view entry_manifest = "index.mpd";

// The video's files. It is asked only for what the presentation names.
class Files {
 public:
  virtual ~Files() = default;

  [[nodiscard]] virtual std::size_t number(std::string_view location) const = 0;
  [[nodiscard]] virtual std::uint64_t size(std::string_view location) const = 0;

  // The start of one of the parts_to_inspect, up to `max_inspected_bytes`.
  [[nodiscard]] virtual std::string_view start_of(const hls::Resource& resource) const = 0;
};

inline constexpr std::uint64_t max_inspected_bytes = mib;

// Every initialization segment, and each period's first segment of the lowest rendition.
std::vector<hls::Resource> parts_to_inspect(std::span<const Period> periods);

// `query`, if any, is added to every URL. Fails with `not_found`, and the cause, if the segments
// turn out not to be fMP4.
Result<std::string> manifest_text(const hls::Presentation& presentation,
                                  std::span<const Period> periods, const Files& files,
                                  std::string_view query = "");

}  // namespace millrace::dash
