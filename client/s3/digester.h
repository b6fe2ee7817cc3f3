// Hashes a source's bytes as they pass. Large blocks are hashed on another thread, while the reader
// codes and sends them, since MD5 alone takes about as long as all the rest of a put.
#pragma once

#include <map>
#include <set>

#include "millrace/client/s3/digest.h"
#include "millrace/client/storage/source.h"
#include "millrace/common/net/task_group.h"
#include "millrace/common/net/worker_pool.h"

namespace millrace::s3 {

struct Hashers {
  net::Loop& loop;
  net::WorkerPool& threads;
};

class Digester : public storage::Source {
 public:
  using Values = std::map<std::string, std::string>;  // By algorithm.
  using AtEnd = std::function<Status(const Values&)>;

  // `at_end` is called before the last bytes are given out, and may refuse them.
  Digester(Hashers hashers, storage::Source& source, const std::set<std::string>& algorithms,
           AtEnd at_end);

  Task<Result<std::size_t>> read(std::span<char> into) override;

 private:
  struct Work {
    std::map<std::string, std::unique_ptr<Digest>> digests;
    std::string block;

    void add(std::string_view bytes);
  };

  static Task<> hash_block(net::WorkerPool& threads, std::shared_ptr<Work> work);

  net::WorkerPool& threads_;
  storage::Source& source_;
  AtEnd at_end_;
  std::shared_ptr<Work> work_ = std::make_shared<Work>();  // A thread may outlast this object.
  net::TaskGroup hashing_;
};

}  // namespace millrace::s3
