// The frames that every connection carries: a fixed prefix, an Envelope, and a payload of raw
// bytes, which stays outside Protobuf so that a chunk is never copied to be parsed.
#pragma once

#include <string>
#include <string_view>

#include "millrace/common/base/bytes.h"
#include "millrace/common/base/units.h"
#include "millrace/proto/rpc.pb.h"

namespace millrace::rpc {

inline constexpr std::size_t prefix_size = 12;
inline constexpr std::size_t max_envelope_size = 4 * mib;
inline constexpr std::size_t max_payload_size = 64 * mib;

struct Frame {
  proto::Envelope envelope;
  Bytes payload;
};

struct FrameSizes {
  std::size_t envelope = 0;
  std::size_t payload = 0;
};

inline constexpr FrameSizes largest_frame{max_envelope_size, max_payload_size};
inline constexpr FrameSizes largest_unauthenticated{4 * kib, 0};  // Until it has proved a token.

// The error that an envelope carries, if any.
Status outcome_of(const proto::Envelope& envelope);
void set_error(proto::Envelope& envelope, const Error& error);

// Appends all of the frame but its payload.
void append_frame_head(const proto::Envelope& envelope, std::size_t payload_size, std::string& out);

// Reads the first `prefix_size` bytes. Refuses another protocol or version, and sizes past the
// limits.
Result<FrameSizes> parse_prefix(std::string_view prefix, FrameSizes largest = largest_frame);

}  // namespace millrace::rpc
