// A cluster with a key, and Debian's S3 clients pointed at it. They run with an empty environment
// and an empty home, so they know no other endpoint and no other credentials.
#pragma once

#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

class S3Cluster : public TestCluster {
 public:
  // With three servers and the bucket `films`.
  explicit S3Cluster(const Words& options = {});

  // The clients use it from now on.
  void use_new_key(const Words& arguments);

  // These throw if the client fails, and return what it printed.
  std::string shell(const std::string& script) const;  // It has `aws`, `rclone` and `millrace`.
  std::string boto3(const std::string& script) const;  // See `prelude` for what it has.

  [[nodiscard]] std::uint64_t chunk_bytes() const;

  std::string endpoint;

 private:
  std::string run_client(const Words& words) const;

  boost::json::object key_;
};

}  // namespace millrace::test
