// The headers that describe an object, and those that put conditions on it. Pure.
#pragma once

#include "millrace/client/s3/fault.h"
#include "millrace/proto/coordinator.pb.h"
#include "millrace/proto/objects.pb.h"

namespace millrace::s3 {

// What is kept of a request's headers: the user's metadata, Content-Type and its like.
Outcome<proto::Object> details_in(const http::Request& request);

// Those again, for a response. A response-* parameter of the request overrides one.
http::Headers headers_of(const proto::Object& details, const http::Request& request);

http::Header etag_header(const proto::ObjectSummary& object);
void add_checksum(const proto::Checksum& checksum, http::Headers& headers);

enum class Verdict { holds, failed, not_modified };

// By RFC 9110, section 13.2.2. `lead` is "" for a read, and "x-amz-copy-source-" for a copy.
Verdict judge_read(const http::Request& request, const std::string& lead,
                   const proto::ObjectSummary& object);

Outcome<proto::WriteCondition> write_condition_in(const http::Request& request);

}  // namespace millrace::s3
