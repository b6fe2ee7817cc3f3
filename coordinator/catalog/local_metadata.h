// Metadata in a RocksDB database of the coordinator's own.
#pragma once

#include <filesystem>
#include <memory>

#include "millrace/common/net/worker_pool.h"
#include "millrace/coordinator/catalog/metadata.h"

namespace rocksdb {
class Env;
}

namespace millrace::coordinator {

// `env` is the operating system, unless a test stands in for it.
Result<std::unique_ptr<Metadata>> open_local_metadata(const std::filesystem::path& folder,
                                                      net::WorkerPool& disk,
                                                      rocksdb::Env* env = nullptr);

}  // namespace millrace::coordinator
