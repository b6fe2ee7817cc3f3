// A loop and a cluster together, for a program that is only a client.
#pragma once

#include "millrace/common/cluster/cluster.h"

namespace millrace::cluster {

class Session {
 public:
  Session(const std::vector<net::Address>& coordinators, access::Credentials credentials)
      : cluster_(loop_, coordinators, std::move(credentials)) {}
  Session(const Session&) = delete;
  ~Session() {
    loop_.restart();
    loop_.poll();  // Sends the last cancellations and reports, if that takes no waiting.
    loop_.abandon_tasks();
  }

  Cluster& cluster() { return cluster_; }

  template <class T>
  Result<T> finish(Task<Result<T>> task, std::stop_token stop = {}) {
    return loop_.finish(std::move(task), std::move(stop));
  }

 private:
  net::Loop loop_;
  Cluster cluster_;
};

}  // namespace millrace::cluster
