// The parts of a coordinator that repair, recovery and reservations work with.
#pragma once

#include "millrace/coordinator/servers/garbage_collector.h"
#include "millrace/coordinator/servers/placer.h"

namespace millrace::coordinator {

struct CoordinatorContext {
  net::Loop& loop;
  Catalog& catalog;
  Membership& membership;
  ServerCommands& commands;
  Placer& placer;
  GarbageCollector& collector;
};

}  // namespace millrace::coordinator
