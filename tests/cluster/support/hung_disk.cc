#include "millrace/tests/cluster/support/hung_disk.h"

#include <fmt/core.h>

#include "millrace/client/launcher/processes.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

void restart_with_hanging_syncs(launcher::Outage outage, const std::filesystem::path& trigger) {
  // AddressSanitizer refuses to start behind a preloaded library, unless it is told to.
  const char* sanitizer = std::getenv("ASAN_OPTIONS");
  outage.words.insert(
      outage.words.begin(),
      {"env", "LD_PRELOAD=" MILLRACE_PRELOAD, "MILLRACE_HANG_WHILE=" + trigger.native(),
       fmt::format("ASAN_OPTIONS={}:verify_asan_link_order=0", sanitizer ? sanitizer : "")});
  must(launcher::end_outage(outage));
  const connection::Process process = must(connection::read_cluster_file(outage.folder))
                                          .process(outage.folder, "origin", outage.name);
  wait_until("env has made way for the server", [&] {
    const std::vector<std::string> words = launcher::words_of(process);
    return words.empty() || words[0] != "env";
  });
}

}  // namespace millrace::test
