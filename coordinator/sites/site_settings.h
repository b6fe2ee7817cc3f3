// The network that a coordinator's sites are in.
#pragma once

#include "millrace/common/program/flags.h"
#include "millrace/common/siting/problem.h"

namespace millrace::coordinator {

struct SiteSettings {
  std::filesystem::path topology;
  topology::Measuring measuring;
  std::string weight;
  std::filesystem::path costs;
  Seconds restore_after{10};

  // What load() makes of those files. Null without a topology.
  std::shared_ptr<const topology::Network> network;
  std::vector<siting::Site> priced;

  Status load();
};

void declare(Flags& flags, SiteSettings& settings);

}  // namespace millrace::coordinator
