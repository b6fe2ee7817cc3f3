// The servers that a player may contact. Playlists and redirects can name any others.
#pragma once

#include "millrace/client/http_player/url.h"

namespace millrace::http_player {

class AllowedHosts {
 public:
  // That host at that port. For plain HTTP at port 80, also https at port 443.
  void add(const Url& given);

  // "HOST:PORT", "HOST" for all its ports, or "any".
  Status add(std::string_view text);

  // Fails with `denied`, naming the flag that would allow it.
  [[nodiscard]] Status check(const Url& url) const;

 private:
  std::vector<net::Address> servers_;  // Port zero stands for every port.
  bool any_ = false;
};

}  // namespace millrace::http_player
