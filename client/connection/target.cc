#include "millrace/client/connection/target.h"

#include "millrace/client/connection/cluster_file.h"
#include "millrace/common/base/text.h"

namespace millrace::connection {

Result<Target> Target::find(const std::filesystem::path& folder, const std::string& coordinator,
                            access::Sources sources) {
  if (!folder.empty() && !coordinator.empty()) {
    return Error{ErrorCode::invalid,
                 "MILLRACE_CLUSTER and MILLRACE_COORDINATOR are both set, or --cluster and "
                 "--coordinator both given; keep one"};
  }
  if (folder.empty() && coordinator.empty()) {
    return Error{ErrorCode::invalid,
                 "say which cluster, with one of --cluster FOLDER and --coordinator HOST:PORT, or "
                 "with MILLRACE_CLUSTER; 'millrace cluster up --dir FOLDER' starts one"};
  }
  const auto cluster_file =
      folder.empty() ? ClusterFile{.coordinator = coordinator} : read_cluster_file(folder);
  if (!cluster_file) return cluster_file.error();
  if (cluster_file->copy_of) {
    return make_error(ErrorCode::failed,
                      "{} is a copy of the cluster in {}, and has not been started; start it as a "
                      "cluster of its own with: millrace cluster up --dir {}",
                      quote(folder.native()), quote(cluster_file->copy_of->native()),
                      shell_word(folder.native()));
  }
  auto coordinators = net::parse_addresses(cluster_file->coordinator);
  if (!coordinators) return coordinators.error();
  const access::Secrets secrets = secrets_of(folder);
  if (!folder.empty() && !sources.has_token())
    sources.token_file = secrets.token(access::Role::admin);
  if (cluster_file->tls && sources.tls_ca.empty()) sources.tls_ca = secrets.authority();
  auto credentials = access::Credentials::load(sources);
  if (!credentials) return credentials.error();
  return Target{std::move(*coordinators), folder, std::move(sources), std::move(*credentials)};
}

}  // namespace millrace::connection
