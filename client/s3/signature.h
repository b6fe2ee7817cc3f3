// What a request says of who sent it, and the text that the sender must have signed. Pure: the
// coordinator has the secrets, and checks the signature itself.
#pragma once

#include "millrace/client/s3/fault.h"
#include "millrace/common/base/units.h"
#include "millrace/proto/objects.pb.h"

namespace millrace::s3 {

inline constexpr std::string_view unsigned_payload = "UNSIGNED-PAYLOAD";

struct Claim {
  proto::Signature signature;
  std::string timestamp;     // "20260131T093000Z"
  std::string payload_hash;  // In hexadecimal, or UNSIGNED-PAYLOAD, or STREAMING-*.
};

// Takes Signature Version 4 in the header or the query, and Version 2 in the query. Headers that a
// presigned URL carries in its query are added to the request's. `now` is by the wall clock.
Outcome<Claim> read_claim(http::Request& request, Seconds now);

// Decoded, in the order given. A name without a value has an empty one.
http::Headers parameters_of(const http::Request& request);

// Whether the query's parameter belongs to a presigned URL, and not to the operation.
bool is_presigning_parameter(std::string_view name);

// A date in a header, as seconds since 1970.
std::optional<std::int64_t> parse_http_date(const std::string& text);

}  // namespace millrace::s3
