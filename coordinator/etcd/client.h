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

// A call goes to the member that last answered, and failing that to each other one, once. If it
// fails with `unavailable` it may yet take effect, even more than once. One that fails with
// `invalid` lacks the right credentials. It must outlive the loop's tasks.
class Client {
 public:
  static Result<std::unique_ptr<Client>> open(net::Loop& loop, const Settings& settings);

  // These two see every change that was acknowledged before. Too large a page is `overloaded`.
  Task<Result<std::vector<Pair>>> read(Range range, std::size_t most);
  Task<Result<std::optional<Pair>>> find(std::string key);

  Task<Result<Outcome>> apply(const Transaction& transaction);
  Task<Status> compact(Revision up_to);

  // These two return how long the lease now lasts: at least etcd's minimum, or zero if it is over.
  Task<Result<Seconds>> grant(Lease lease, Seconds wanted);
  Task<Result<Seconds>> renew(Lease lease, Seconds patience);
  Task<Status> revoke(Lease lease);

  [[nodiscard]] const Settings& settings() const { return settings_; }

 private:
  using Reply = Result<boost::json::object>;

  explicit Client(Settings settings) : settings_(std::move(settings)) {}

  Task<Reply> call(std::string path, boost::json::object request, Seconds patience);
  Task<Reply> call_member(http::Client& member, http::ClientRequest& question, Seconds patience);
  Task<Status> sign_in(http::Client& member, std::string stale_token);

  Settings settings_;
  std::vector<std::unique_ptr<http::Client>> members_;
  std::size_t current_ = 0;
  std::string token_;
  net::AsyncMutex signing_in_;
};

}  // namespace millrace::etcd
