// Blocking calls to a cluster. Ctrl-C ends them, and their errors say what the user can do.
#pragma once

#include <stop_token>

#include "millrace/client/connection/target.h"
#include "millrace/common/cluster/session.h"

namespace millrace::connection {

// Nothing is contacted until the first call. One thread at a time may use it.
struct Connection {
  Connection(Target how, std::stop_token stop_token)
      : target(std::move(how)),
        stop(std::move(stop_token)),
        session(target.coordinators, target.credentials) {}

  // What must be done even after a request to stop goes through `session` instead.
  template <class T>
  Result<T> finish(Task<Result<T>> task) {
    Result<T> result = session.finish(std::move(task), stop);
    if (result) return result;
    return with_advice(result.error());
  }

  // Calls the coordinator that leads.
  template <class Request, class Reply>
  Result<Reply> ask(rpc::Method<Request, Reply> method, Request request,
                    rpc::CallOptions options = {}) {
    return finish(cluster().ask(method, std::move(request), std::move(options)));
  }

  // All whose names start so, by name.
  Result<std::vector<proto::Video>> list_videos(const std::string& prefix = "");

  cluster::Cluster& cluster() { return session.cluster(); }

  Target target;
  std::stop_token stop;
  cluster::Session session;

 private:
  // Adds what to do about it, if the error is that a process is out of reach.
  Error with_advice(Error error);
};

}  // namespace millrace::connection
