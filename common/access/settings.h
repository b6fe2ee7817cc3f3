// The flags for tokens, TLS and open ports. No flag takes a secret as its value, since every user
// of a machine can read a process's arguments.
#pragma once

#include "millrace/common/access/credentials.h"
#include "millrace/common/program/flags.h"

namespace millrace::access {

// How a service listens. The credentials with which it calls others are in Sources.
struct Settings {
  std::filesystem::path certificate;
  std::filesystem::path key;
  bool insecure = false;
  bool is_public = false;
  bool is_private = false;
  bool plain_http = false;
};

// Also reads the variable MILLRACE_TOKEN.
void declare(Flags& flags, Sources& sources);
void declare(Flags& flags, Settings& settings);

}  // namespace millrace::access
