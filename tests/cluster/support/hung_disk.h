// A server whose syncs can be made to hang, as on a dying disk.
#pragma once

#include "millrace/client/launcher/outage.h"

namespace millrace::test {

// Ends the outage. From then on, the server's syncs hang while the file `trigger` exists.
void restart_with_hanging_syncs(launcher::Outage outage, const std::filesystem::path& trigger);

}  // namespace millrace::test
