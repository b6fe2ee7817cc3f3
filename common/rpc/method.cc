#include "millrace/common/rpc/method.h"

#include "millrace/common/base/errors.h"

namespace millrace::rpc {
namespace {

// Release 0.1.0 answers with the code `failed`, so only these words tell this error from others.
// That makes them part of the protocol: do not change them.
constexpr std::string_view no_method_words = "the service at that address has no method ";

}  // namespace

Error no_such_method(std::uint32_t method) {
  return make_error(ErrorCode::failed, "{}{}; it is of another kind, or an older version",
                    no_method_words, method);
}

bool is_no_such_method(const Error& error) {
  return error.code == ErrorCode::failed &&
         error.message.find(no_method_words) != std::string::npos;
}

}  // namespace millrace::rpc
