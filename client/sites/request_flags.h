// The flags that planning and reserving share: the guarantee and the demand.
#pragma once

#include "millrace/common/program/flags.h"
#include "millrace/common/siting/planner.h"

namespace millrace::sites {

struct RequestFlags {
  void declare(Flags& flags);

  // Refuses a tail delay without its share, and a share without its delay.
  [[nodiscard]] Result<siting::Guarantee> guarantee() const;

  siting::Guarantee bounds;
  std::optional<double> tail_share;
  bool partial = false;
  std::filesystem::path demand;
  std::optional<double> zipf;
};

}  // namespace millrace::sites
