#include "millrace/client/s3/fault.h"

namespace millrace::s3 {
namespace {

FaultKind kind_of(ErrorCode code) {
  switch (code) {
    case ErrorCode::invalid:
      return invalid_request;
    case ErrorCode::denied:
      return access_denied;
    case ErrorCode::overloaded:
      return slow_down;
    case ErrorCode::unavailable:
    case ErrorCode::cancelled:
      return unavailable;
    case ErrorCode::not_found:
    case ErrorCode::already_exists:
    case ErrorCode::failed:
    case ErrorCode::corrupt:
      break;
  }
  return internal_error;
}

}  // namespace

Fault::Fault(const Error& error) : kind(kind_of(error.code)), message(error.message) {}

}  // namespace millrace::s3
