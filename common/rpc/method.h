// A remote procedure: its number on the wire, the types of its request and reply, and who may call.
#pragma once

#include <cstdint>
#include <string_view>

#include "millrace/common/access/role.h"
#include "millrace/common/base/result.h"

namespace millrace::rpc {

using access::Role;

template <class Request, class Reply>
struct Method {
  std::uint32_t number;
  std::string_view name;
  Role role;
};

// What a server answers to a method that it does not serve.
Error no_such_method(std::uint32_t method);

// Whether a call has failed for that reason, as it does at a peer of an older release.
bool is_no_such_method(const Error& error);

}  // namespace millrace::rpc
