// The audience as JSON, the same for the dashboard and the command line.
#pragma once

#include <boost/json/object.hpp>

#include "millrace/proto/viewings.pb.h"

namespace millrace::records {

// What the player calls the viewing, or else its number.
std::string id_of(const proto::ViewingReport& report);

std::string_view name_of(proto::Audience::State state);

boost::json::object to_json(const proto::Audience& audience);

}  // namespace millrace::records
