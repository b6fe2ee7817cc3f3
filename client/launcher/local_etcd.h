// The etcd of a local cluster that has several coordinators. It has an authority of its own, since
// whoever can write to it needs no token.
#pragma once

#include "millrace/client/launcher/local_cluster.h"
#include "millrace/client/launcher/ports.h"

namespace millrace::launcher {

// Makes the certificates, and fills in the cluster file's addresses, on the way.
Result<std::vector<Launch>> plan_etcd(const std::filesystem::path& folder,
                                      connection::ClusterFile& cluster_file, Ports& ports);

// The flags by which a coordinator reaches it.
Arguments etcd_flags(const std::filesystem::path& folder,
                     const connection::ClusterFile& cluster_file);

// Between etcd, which is running, and the folder of the single coordinator, which is not.
Status move_catalog(const std::filesystem::path& folder, const ClusterSpec& spec,
                    const connection::ClusterFile& cluster_file, std::stop_token stop);

// What a client of it presents and trusts.
net::TlsFiles etcd_certificates(const std::filesystem::path& folder);

}  // namespace millrace::launcher
