// S3's own errors, by which its clients decide what to do next.
#pragma once

#include <boost/system/result.hpp>

#include "millrace/common/http/message.h"

namespace millrace::s3 {

struct FaultKind {
  std::string_view code;
  int status;

  bool operator==(const FaultKind&) const = default;
};

inline constexpr FaultKind access_denied{"AccessDenied", 403};
inline constexpr FaultKind bad_digest{"BadDigest", 400};
inline constexpr FaultKind bucket_not_empty{"BucketNotEmpty", 409};
inline constexpr FaultKind entity_too_large{"EntityTooLarge", 400};
inline constexpr FaultKind entity_too_small{"EntityTooSmall", 400};
inline constexpr FaultKind incomplete_body{"IncompleteBody", 400};
inline constexpr FaultKind internal_error{"InternalError", 500};
inline constexpr FaultKind invalid_argument{"InvalidArgument", 400};
inline constexpr FaultKind invalid_bucket_name{"InvalidBucketName", 400};
inline constexpr FaultKind invalid_digest{"InvalidDigest", 400};
inline constexpr FaultKind invalid_part{"InvalidPart", 400};
inline constexpr FaultKind invalid_part_order{"InvalidPartOrder", 400};
inline constexpr FaultKind invalid_range{"InvalidRange", 416};
inline constexpr FaultKind invalid_request{"InvalidRequest", 400};
inline constexpr FaultKind key_too_long{"KeyTooLongError", 400};
inline constexpr FaultKind malformed_header{"AuthorizationHeaderMalformed", 400};
inline constexpr FaultKind malformed_query{"AuthorizationQueryParametersError", 400};
inline constexpr FaultKind malformed_xml{"MalformedXML", 400};
inline constexpr FaultKind metadata_too_large{"MetadataTooLarge", 400};
inline constexpr FaultKind missing_length{"MissingContentLength", 411};
inline constexpr FaultKind no_such_bucket{"NoSuchBucket", 404};
inline constexpr FaultKind no_such_key{"NoSuchKey", 404};
inline constexpr FaultKind no_such_upload{"NoSuchUpload", 404};
inline constexpr FaultKind not_implemented{"NotImplemented", 501};
inline constexpr FaultKind precondition_failed{"PreconditionFailed", 412};
inline constexpr FaultKind sha256_mismatch{"XAmzContentSHA256Mismatch", 400};
inline constexpr FaultKind slow_down{"SlowDown", 503};
inline constexpr FaultKind time_too_skewed{"RequestTimeTooSkewed", 403};
inline constexpr FaultKind unavailable{"ServiceUnavailable", 503};
inline constexpr FaultKind unknown_access_key{"InvalidAccessKeyId", 403};
inline constexpr FaultKind wrong_signature{"SignatureDoesNotMatch", 403};

struct Fault {
  Fault() = default;  // What an Outcome that has succeeded gives as its error.
  Fault(FaultKind of_kind, std::string why) : kind(of_kind), message(std::move(why)) {}
  Fault(const Error& error);  // By its code, for a failure that has no kind of its own.

  // The same, unless the error has that code.
  static Fault of(const Error& error, ErrorCode code, FaultKind then) {
    return error.code == code ? Fault(then, error.message) : Fault(error);
  }

  FaultKind kind = internal_error;
  std::string message;
};

// As Result, with a Fault in place of an Error.
template <class T = void>
using Outcome = boost::system::result<T, Fault>;

// Carries a fault past code that knows only Errors, as a put does.
class HeldFault {
 public:
  Error hold(Fault fault) {
    held_ = std::move(fault);
    return {ErrorCode::invalid, held_->message};
  }
  [[nodiscard]] Fault or_else(Fault other) const { return held_.value_or(std::move(other)); }

 private:
  std::optional<Fault> held_;
};

}  // namespace millrace::s3
