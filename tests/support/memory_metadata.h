// Metadata in a map, for a catalog that needs no disk.
#pragma once

#include <map>

#include "millrace/common/net/wait.h"
#include "millrace/coordinator/catalog/metadata.h"

namespace millrace::test {

class MemoryMetadata : public coordinator::Metadata {
 public:
  Task<Result<std::vector<coordinator::Entry>>> scan(std::string prefix,
                                                     std::string after) override {
    std::vector<coordinator::Entry> page;
    for (const auto& [key, value] : records_) {
      if (key.starts_with(prefix) && key > after) page.push_back({key, value});
    }
    co_return page;
  }

  Task<Status> commit(coordinator::Changes changes) override {
    while (hung) co_await net::sleep_for(Seconds(0.01));
    for (const std::string& key : changes.erase) records_.erase(key);
    for (const std::string& prefix : changes.erase_prefix) {
      std::erase_if(records_, [&](const auto& record) { return record.first.starts_with(prefix); });
    }
    for (coordinator::Entry& entry : changes.put) records_[entry.key] = std::move(entry.value);
    co_return Status();
  }

  bool hung = false;  // No commit ends while this is set.

 private:
  std::map<std::string, std::string> records_;
};

}  // namespace millrace::test
