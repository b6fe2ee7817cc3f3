// A coordinator's right to the catalog: a folder of its own, or the lead among those on one etcd.
#pragma once

#include "millrace/common/net/worker_pool.h"
#include "millrace/coordinator/catalog/metadata.h"
#include "millrace/coordinator/etcd/election.h"
#include "millrace/coordinator/settings.h"

namespace millrace::coordinator {

// Where the others find a coordinator. It is the value of the leader's key in etcd.
struct Endpoints {
  net::Address rpc;
  net::Address http;

  [[nodiscard]] std::string text() const;
};

// It is taken once, and lost for good. It must outlive the loop's tasks.
class Leadership {
 public:
  static Result<std::unique_ptr<Leadership>> open(net::Loop& loop, net::WorkerPool& disk,
                                                  const Settings& settings);

  // `lease` is the same for all the seats of one process.
  Task<Status> take(etcd::Lease lease, Endpoints own);
  Task<Error> lost();
  Task<Status> leave();

  [[nodiscard]] bool shared() const { return client_ != nullptr; }
  [[nodiscard]] bool held() const { return !shared() || (election_ && election_->leads()); }

  // Once it is taken.
  [[nodiscard]] Metadata& metadata() const { return *metadata_; }

  // The other coordinator that leads, or why none is known to.
  [[nodiscard]] Result<Endpoints> leader() const;

 private:
  explicit Leadership(net::Loop& loop) : loop_(loop) {}

  net::Loop& loop_;
  std::unique_ptr<etcd::Client> client_;
  std::optional<etcd::Election> election_;
  std::unique_ptr<Metadata> metadata_;
};

}  // namespace millrace::coordinator
