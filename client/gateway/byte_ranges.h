#pragma once

#include "millrace/common/http/byte_ranges.h"

namespace millrace::gateway {

using http::ByteRange;
using http::max_ranges;
using http::parse_ranges;

}  // namespace millrace::gateway
