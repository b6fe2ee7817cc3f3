// What the files that implement Client share. It is no part of the library's interface.
#pragma once

#include "millrace/client/api/client.h"
#include "millrace/client/connection/connection.h"
#include "millrace/common/transfer/stored_video.h"

namespace millrace {

struct Client::State : connection::Connection {
  using Connection::Connection;

  // From what the session has heard of the holders.
  VideoInfo describe(const proto::Video& video);
};

// For progress reports. Where there is nothing to do, all is done.
inline double fraction_done(std::uint64_t done, std::uint64_t total) {
  return total == 0 ? 1 : static_cast<double>(done) / static_cast<double>(total);
}

std::optional<SiteVisit> nearest_site(const transfer::StoredVideo& video);

}  // namespace millrace
