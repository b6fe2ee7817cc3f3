// etcd's JSON: bytes are in base64, 64-bit numbers are strings, and what is zero is left out.
#pragma once

#include <boost/json/object.hpp>
#include <boost/json/value.hpp>

#include "millrace/coordinator/etcd/client.h"

namespace millrace::etcd {

boost::json::object to_json(const Range& range);
boost::json::object to_json(const Transaction& transaction);

// The reply, or the error that etcd sent. The code `invalid` means that credentials are missing or
// wrong. It reads the replies of etcd 3.4 to 3.6.
Result<boost::json::object> parse_reply(const http::Response& response);

// Zero, or empty, if it is absent.
std::int64_t number_at(const boost::json::object& object, std::string_view key);
std::string_view text_at(const boost::json::object& object, std::string_view key);
const boost::json::object& object_at(const boost::json::object& object, std::string_view key);

Result<std::vector<Pair>> pairs_in(const boost::json::object& reply);

}  // namespace millrace::etcd
