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

std::optional<SiteVisit> nearest_site(const transfer::StoredVideo& video);

}  // namespace millrace
