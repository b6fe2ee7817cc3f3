// The flags of the commands that play over HTTP.
#pragma once

#include "millrace/client/http_player/fetcher.h"
#include "millrace/common/program/flags.h"

namespace millrace::http_player {

class HttpFlags {
 public:
  void declare(Flags& flags);

  // The first of them that the user gave, or empty.
  [[nodiscard]] std::string_view any_given() const;

  // It allows the servers of these URLs. Without an authority, https trusts those of the system.
  [[nodiscard]] Result<std::shared_ptr<Network>> network(
      net::Loop& loop, std::span<const std::string> urls,
      const std::filesystem::path& authority) const;

 private:
  std::optional<CmcdMode> cmcd_;
  bool ignore_cmsd_ = false;
  std::optional<AllowedHosts> hosts_;
};

}  // namespace millrace::http_player
