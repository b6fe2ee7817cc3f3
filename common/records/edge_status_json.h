// The edge tier's state as JSON, the same for the dashboard and the command line.
#pragma once

#include <boost/json/object.hpp>

#include "millrace/common/records/edge_methods.h"

namespace millrace::records {

boost::json::object to_json(const proto::EdgeCounts& counts);
boost::json::object to_json(const proto::EdgeStatusReply& status);

}  // namespace millrace::records
