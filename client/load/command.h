// millrace load: plays a scenario's viewers against a real cluster, beside their simulation.
#pragma once

#include <memory>

#include "millrace/client/console/command.h"

namespace millrace::load {

std::unique_ptr<console::Command> load_command();

// millrace calibrate: has the running servers measure their links.
std::unique_ptr<console::Command> calibrate_command();

}  // namespace millrace::load
