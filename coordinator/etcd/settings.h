// How to reach an etcd cluster, and where in it Millrace keeps its keys.
#pragma once

#include "millrace/common/base/units.h"
#include "millrace/common/net/address.h"
#include "millrace/common/program/flags.h"

namespace millrace::etcd {

struct MemberList {
  std::vector<net::Address> members;
  bool secure = false;
};

// "https://a:2379,https://b:2379". All have the same scheme.
Result<MemberList> parse_endpoints(std::string_view text);
std::string format_endpoints(const MemberList& endpoints);

struct Settings {
  MemberList endpoints;
  std::string prefix = "/millrace/";
  Seconds lease{3};
  bool keep_history = false;  // Leave compaction to etcd's operator.

  std::filesystem::path authority;
  std::filesystem::path certificate;
  std::filesystem::path key;
  std::string user;
  std::string password;

  [[nodiscard]] bool given() const { return !endpoints.members.empty(); }
};

void declare(Flags& flags, Settings& settings);

// Refuses flags that make no sense together.
Status check_settings(const Settings& settings);

}  // namespace millrace::etcd
