// Where the catalog is kept: ordered keys, and changes that take effect together or not at all.
//
// It asks for no more than etcd gives. A commit has at most 120 changes and about 1 MiB, a scan
// comes in pages, and only one coordinator writes at a time.
#pragma once

#include <string>
#include <vector>

#include "millrace/common/net/task.h"

namespace millrace::coordinator {

struct Entry {
  std::string key;
  std::string value;
};

struct Changes {
  static constexpr std::size_t most = 120;  // etcd takes 128, and fencing needs some.

  std::vector<Entry> put{};
  std::vector<std::string> erase{};
  std::vector<std::string> erase_prefix{};
};

class Metadata {
 public:
  virtual ~Metadata() = default;

  // The first of the entries whose keys start with `prefix` and come after `after`, in order.
  // None means that there are no more.
  virtual Task<Result<std::vector<Entry>>> scan(std::string prefix, std::string after) = 0;

  // Once this has succeeded, the changes survive a power cut. What is erased goes before what is
  // put. After a failure with `unavailable` they may have been made, and no later commit succeeds.
  virtual Task<Status> commit(Changes changes) = 0;

  // For the operator: damage to the back end's own files, each with its cure.
  virtual Task<std::vector<std::string>> warnings() { co_return std::vector<std::string>(); }
};

}  // namespace millrace::coordinator
