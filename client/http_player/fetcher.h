// One player's requests: its keep-alive connections, redirects, byte ranges and retries.
#pragma once

#include <list>

#include "millrace/client/http_player/allowed_hosts.h"
#include "millrace/client/http_player/cmcd.h"
#include "millrace/client/http_player/playlist_cache.h"

namespace millrace::http_player {

inline constexpr int max_redirects = 10;

// For a process that has no cluster session, whose loop the players would otherwise use.
struct OwnLoop : net::Loop {
  ~OwnLoop() { abandon_tasks(); }
};

// What all the players of a process have in common.
struct Network {
  net::Loop& loop;
  AllowedHosts hosts{};
  net::Tls tls{};  // For https.
  CmcdMode cmcd = CmcdMode::headers;
  bool obey_cmsd = true;
  Seconds longest_silence{60};
  Seconds retry_delay{0.5};
  PlaylistCache playlists{};
};

struct Fetched {
  std::string location;  // After any redirects.
  std::uint64_t bytes = 0;
  Bytes playlist{};  // The body, if a playlist was asked for.
};

class Fetcher {
 public:
  explicit Fetcher(Network& network) : network_(network) {}

  // Until begin_retrying(), the first failure counts, and status 503 or 429 is `overloaded`: the
  // viewer was turned away. No other failure has that code.
  Task<Result<Fetched>> get(const hls::Resource& resource, PlayerReport report);

  // From now on, a request that fails through the network or the server is sent twice more.
  void begin_retrying() { retrying_ = true; }

  // In bit/s, as the last reply advised it.
  [[nodiscard]] std::optional<double> ceiling() const { return ceiling_; }

 private:
  Task<Result<Fetched>> follow(const hls::Resource& resource, const PlayerReport& report);
  http::Client& client_for(const Url& url);
  [[nodiscard]] Status check_reply(const http::Download& reply, const hls::Resource& asked) const;

  Network& network_;
  std::list<std::pair<bool, http::Client>> clients_;  // With whether they use TLS; newest first.
  std::optional<double> ceiling_;
  bool retrying_ = false;
};

}  // namespace millrace::http_player
