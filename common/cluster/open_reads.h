// The uploads that a process is reading. It names them to the coordinator every few seconds, which
// keeps the shards of one that has been replaced until its last reader has finished.
#pragma once

#include <map>
#include <memory>

#include "millrace/common/base/ids.h"
#include "millrace/common/net/task.h"

namespace millrace::cluster {

class Cluster;

class OpenReads {
 public:
  using Hold = std::shared_ptr<void>;  // Lasts until it is destroyed.

  explicit OpenReads(Cluster& cluster) : cluster_(cluster) {}

  [[nodiscard]] Hold hold(UploadId upload);

 private:
  using Readers = std::map<UploadId, std::size_t>;

  Task<> keep_reporting();

  Cluster& cluster_;
  std::shared_ptr<Readers> readers_ = std::make_shared<Readers>();
  bool reporting_ = false;
};

}  // namespace millrace::cluster
