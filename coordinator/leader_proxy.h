// Passes the dashboard's requests on to the leader, so that any coordinator's address will do.
#pragma once

#include <map>

#include "millrace/common/http/access_filter.h"
#include "millrace/common/http/client.h"

namespace millrace::coordinator {

// It must outlive the loop's tasks.
class LeaderProxy {
 public:
  LeaderProxy(net::Loop& loop, const access::Guard& guard) : loop_(loop), guard_(guard) {}

  Task<http::Response> answer(const http::Request& request, net::Address leader);

 private:
  net::Loop& loop_;
  const access::Guard& guard_;
  std::map<net::Address, http::Client> leaders_;
};

}  // namespace millrace::coordinator
