// The two routes that every service has: /healthz and /metrics.
#pragma once

#include "millrace/common/http/message.h"
#include "millrace/common/http/metrics.h"

namespace millrace::http {

struct Monitoring {
  std::string service;                    // "gateway", for millrace_build_info.
  std::function<Status()> health;         // A failure is answered with 503 and its message.
  std::function<void(Metrics&)> collect;  // Adds the service's own metrics.

  // Nothing, if the request is for some other route.
  [[nodiscard]] std::optional<Response> answer(const Request& request) const;

  // For a service that has no other route. The handler holds a copy of this object.
  [[nodiscard]] Handler handler() const;
};

}  // namespace millrace::http
