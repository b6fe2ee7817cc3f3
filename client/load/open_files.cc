#include "millrace/client/load/open_files.h"

#include <sys/resource.h>

#include "millrace/common/base/errors.h"

namespace millrace::load {

// The process has raised its soft limit to the hard one already.
Status check_open_files(std::size_t viewers) {
  constexpr std::size_t for_other_uses = 100;
  rlimit files{};
  if (::getrlimit(RLIMIT_NOFILE, &files) != 0 || viewers + for_other_uses <= files.rlim_cur) {
    return {};
  }
  return make_error(ErrorCode::failed,
                    "{} viewers at once need a connection each, and this process may open only {} "
                    "files; raise the hard limit, as root with 'ulimit -n {}' or in Docker with "
                    "--ulimit nofile={}, or share the viewers among several processes",
                    viewers, files.rlim_cur, 2 * viewers + for_other_uses,
                    2 * viewers + for_other_uses);
}

}  // namespace millrace::load
