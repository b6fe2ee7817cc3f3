// Metadata in etcd, which only the winner of an election can change.
#pragma once

#include <map>

#include "millrace/coordinator/catalog/metadata.h"
#include "millrace/coordinator/etcd/election.h"

namespace millrace::coordinator {

// A commit that fails with `unavailable` may have taken effect, and ends this coordinator's lead.
// Commits also compact etcd's old history, where that is allowed. It must outlive the loop's tasks.
class EtcdMetadata : public Metadata {
 public:
  EtcdMetadata(etcd::Client& client, etcd::Election& election)
      : client_(client), election_(election), root_(client.settings().prefix + "catalog/") {}

  Task<Result<std::vector<Entry>>> scan(std::string prefix, std::string after) override;
  Task<Status> commit(Changes changes) override;

 private:
  // How to ask for a scan's next page. etcd limits a page by its keys and not by its bytes, and
  // counts the whole range for each page, so both are chosen by what the last page held.
  struct PageSize {
    std::size_t keys = 4;
    std::size_t shared_letters = 0;  // The range ends where keys differ within this many.
  };

  Task<Result<std::vector<etcd::Pair>>> read_page(const std::string& prefix,
                                                  const std::string& after, PageSize& page_size);
  Task<> compact_if_due(etcd::Revision now);

  etcd::Client& client_;
  etcd::Election& election_;
  std::string root_;
  std::map<std::string, PageSize> page_sizes_;  // By the last key of a page.
  std::size_t scans_ = 0;
  net::AsyncCondition scan_ended_;
  std::size_t scans_waiting_ = 0;
  bool may_compact_ = !client_.settings().keep_history;
  std::optional<etcd::Revision> checkpoint_;  // The next compaction goes up to here.
  std::uint64_t written_since_ = 0;           // Bytes, since the checkpoint.
};

}  // namespace millrace::coordinator
