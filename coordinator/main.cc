#include <sys/stat.h>

#include "millrace/common/base/log.h"
#include "millrace/common/program/interrupts.h"
#include "millrace/coordinator/catalog/move_command.h"
#include "millrace/coordinator/service.h"

int main(int argc, char** argv) {
  using namespace millrace;
  const std::stop_token stop = prepare_process();
  ::umask(S_IRWXG | S_IRWXO);  // Reading its files would bypass the tokens.
  if (argc > 1 && std::string_view(argv[1]) == "move-catalog") {
    return coordinator::run_move_command(argc - 1, argv + 1, stop);
  }
  Flags flags({.name = "millrace-coordinator",
               .summary = "Keeps the catalog, places videos, and routes each request by load.",
               .example =
                   "millrace-coordinator --dir /srv/catalog --listen 127.0.0.1:7400\n"
                   "  millrace-coordinator --etcd http://a:2379,http://b:2379,http://c:2379\n"
                   "  millrace-coordinator move-catalog --help"});
  coordinator::Settings settings;
  declare(flags, settings);
  if (const auto status = flags.parse(argc, argv)) return *status;
  if (settings.folder.empty() && !settings.etcd.given()) {
    return flags.refuse("--dir is missing; or give --etcd, to keep the catalog there");
  }

  const Status served = coordinator::serve(settings, stop);
  if (served) return 0;
  log::error("{}", served.error().message);
  return served.error().code == ErrorCode::invalid ? exit_wrong_call : exit_failure;
}
