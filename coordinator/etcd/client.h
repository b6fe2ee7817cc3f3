// The part of etcd's API that Millrace uses, over its JSON gateway.
#pragma once

#include <variant>

#include "millrace/common/http/client.h"
#include "millrace/common/net/wait.h"
#include "millrace/coordinator/etcd/settings.h"

namespace boost::json {
class object;
}

namespace millrace::etcd {

enum class Revision : std::int64_t {};
enum class Lease : std::int64_t {};

struct Pair {
  std::string key;
  std::string value;
  Lease lease{};
  Revision created{};
};

// From `begin` up to `end`, which is left out.
struct Range {
  std::string begin;
  std::string end;

  static Range only(const std::string& key) { return {key, key + '\0'}; }
  static Range starting_with(const std::string& prefix);
};

struct Transaction {
  static constexpr std::size_t most_changes = 128;

  struct Condition {
    std::string key;
    std::variant<Revision, std::string> has;  // When it was created, zero if never; or its value.
  };

  std::vector<Condition> conditions{};
  std::vector<Range> erase{};  // No key may be put twice, or both erased and put.
  std::vector<Pair> put{};
};

struct Outcome {
  bool applied = false;
  Revision revision{};
};

// A call goes to the member of etcd that answered last, and then to each other member once. A call
// that fails with `unavailable` may still take effect, even more than once. `invalid` means that
// the credentials are missing or wrong. The client must outlive the loop's tasks.
class Client {
 public:
  static Result<std::unique_ptr<Client>> open(net::Loop& loop, const Settings& settings);

  // Both reads are linearizable. A page that is too large fails with `overloaded`.
  Task<Result<std::vector<Pair>>> read(Range range, std::size_t most);
  Task<Result<std::optional<Pair>>> find(std::string key);

  Task<Result<Outcome>> apply(const Transaction& transaction);

  // Discards the history before a revision, for all of etcd's users. It succeeds if that history is
  // gone already. If etcd has users, only root may do this.
  Task<Status> compact(Revision up_to);

  // Both return the time left on the lease: at least etcd's minimum, or zero if it has expired.
  Task<Result<Seconds>> grant(Lease lease, Seconds wanted);
  Task<Result<Seconds>> renew(Lease lease, Seconds timeout);
  Task<Status> revoke(Lease lease);

  [[nodiscard]] const Settings& settings() const { return settings_; }

 private:
  using Reply = Result<boost::json::object>;

  explicit Client(Settings settings) : settings_(std::move(settings)) {}

  Task<Reply> call(std::string path, boost::json::object request, Seconds timeout);
  Task<Reply> call_member(http::Client& member, http::ClientRequest& http_request, Seconds timeout);
  Task<Status> sign_in(http::Client& member, std::string stale_token);

  Settings settings_;
  std::vector<std::unique_ptr<http::Client>> members_;
  std::size_t current_ = 0;
  std::string token_;
  net::AsyncMutex signing_in_;
};

}  // namespace millrace::etcd
