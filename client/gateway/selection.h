// What a request's conditions and ranges select of a file (RFC 9110, section 13.2.2). Pure.
//
// The entity tag is the only validator. A date could not tell apart two videos that had one name
// within one second, so none is sent, and conditions on dates never hold anything back.
#pragma once

#include "millrace/client/gateway/byte_ranges.h"
#include "millrace/common/http/message.h"

namespace millrace::gateway {

struct Selection {
  int status = 200;                    // Or 206, 304, 412 or 416.
  std::vector<ByteRange> ranges = {};  // To send. With 200, it is the whole file.
};

// `tag` is strong, and has its quotes.
Selection select(const http::Request& request, std::string_view tag, std::uint64_t file_size);

// The status, and the headers that do not describe the body. If nothing is selected, it is whole.
http::Response begin_response(const Selection& selection, const std::string& tag,
                              std::uint64_t file_size);

}  // namespace millrace::gateway
