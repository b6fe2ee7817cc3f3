// One page of a bucket's objects, or of its multipart uploads.
#pragma once

#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {

// In the order of the keys' bytes. Keys that have the delimiter after the prefix are rolled up into
// common prefixes, each at the cost of one search.
proto::ListObjectsReply list_objects(const std::map<std::string, proto::Video>& videos,
                                     const proto::ListObjectsRequest& request);

proto::ListMultipartsReply list_multiparts(const std::map<std::string, proto::Multipart>& all,
                                           const proto::ListMultipartsRequest& request);

}  // namespace millrace::coordinator
