// The dashboard's routes: the page, the data that it polls, and the targets for Prometheus.
#pragma once

#include "millrace/common/http/message.h"
#include "millrace/common/net/loop.h"
#include "millrace/coordinator/dashboard/gateway_url.h"
#include "millrace/coordinator/dashboard/history.h"

namespace millrace::dashboard {

// It only reads. It must outlive the loop's tasks.
class Dashboard {
 public:
  Dashboard(net::Loop& loop, const ClusterView& source, GatewayUrl gateway,
            std::optional<access::Token> token);

  // For the gate: a link to the dashboard opens the page and its data, and not what is
  // Prometheus's.
  static std::optional<std::string> scope_of(const std::vector<std::string>& path);

  [[nodiscard]] http::Response answer(const http::Request& request) const;

 private:
  Task<> keep_history();
  [[nodiscard]] http::Response route(const http::Request& request, const std::string& host) const;
  [[nodiscard]] std::string path_to_play(const http::Request& request) const;

  const ClusterView& source_;
  GatewayUrl gateway_;
  std::optional<access::Token> token_;
  History history_;
};

}  // namespace millrace::dashboard
