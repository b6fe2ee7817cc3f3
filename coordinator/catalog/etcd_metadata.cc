#include "millrace/coordinator/catalog/etcd_metadata.h"

#include "millrace/common/base/log.h"

namespace millrace::coordinator {
namespace {

constexpr std::size_t etcd_page_bytes = 2 * mib;
constexpr std::size_t etcd_page_keys = 10'000;
constexpr std::size_t most_page_sizes = 64;
constexpr std::size_t scans_at_once = 16;
constexpr std::size_t most_scans_waiting = 4096;
constexpr std::uint64_t bytes_between_compactions = 4 * mib;
constexpr std::uint64_t bytes_a_revision = 256;  // What etcd keeps beside the keys and values.

static_assert(Changes::most < etcd::Transaction::most_changes);

// Adds one to `count` until the result is destroyed.
std::shared_ptr<void> counted_in(std::size_t& count, net::AsyncCondition* when_over = nullptr) {
  ++count;
  return {nullptr, [&count, when_over](void* /*nothing*/) {
            --count;
            if (when_over != nullptr) when_over->notify();
          }};
}

// etcd refuses a transaction that touches a key twice. Here, as in RocksDB, the last put wins.
etcd::Transaction transaction_for(const std::string& root, Changes changes) {
  std::map<std::string, std::string> put;
  for (Entry& entry : changes.put) put[root + entry.key] = std::move(entry.value);
  etcd::Transaction transaction;
  for (const std::string& key : changes.erase) {
    if (!put.contains(root + key)) transaction.erase.push_back(etcd::Range::only(root + key));
  }
  for (const std::string& prefix : changes.erase_prefix) {
    etcd::Range rest = etcd::Range::starting_with(root + prefix);
    for (auto next = put.lower_bound(rest.begin); next != put.lower_bound(rest.end); ++next) {
      if (rest.begin < next->first) transaction.erase.push_back({rest.begin, next->first});
      rest.begin = next->first + '\0';
    }
    transaction.erase.push_back(rest);
  }
  for (auto& [key, value] : put) transaction.put.push_back({key, std::move(value)});
  return transaction;
}

}  // namespace

Task<Result<std::vector<Entry>>> EtcdMetadata::scan(std::string prefix, std::string after) {
  if (scans_waiting_ >= most_scans_waiting) {
    co_return Error{ErrorCode::overloaded, "too many reads wait for etcd; try again later"};
  }
  for (const auto waiting = counted_in(scans_waiting_); scans_ >= scans_at_once;) {
    co_await scan_ended_.wait();
  }
  const auto running = counted_in(scans_, &scan_ended_);

  const auto known = page_sizes_.extract(after);
  PageSize page_size = known ? known.mapped() : PageSize();
  auto pairs = co_await read_page(prefix, after, page_size);
  if (!pairs) co_return pairs.error();
  std::vector<Entry> page;
  std::size_t bytes = 0;
  for (etcd::Pair& pair : *pairs) {
    bytes += pair.key.size() + pair.value.size();
    page.push_back({pair.key.substr(root_.size()), std::move(pair.value)});
  }
  if (page.empty()) co_return page;

  if (page.size() == page_size.keys && page.size() >= etcd_page_keys / 10) {
    const std::string& first = page.front().key;
    page_size.shared_letters = std::ranges::mismatch(first, page.back().key).in1 - first.begin();
  } else if (page.size() < page_size.keys && page_size.shared_letters > 0) {
    --page_size.shared_letters;
  }
  page_size.keys =
      std::clamp<std::size_t>(etcd_page_bytes * page.size() / bytes, 1, etcd_page_keys);
  if (page_sizes_.size() >= most_page_sizes) page_sizes_.clear();
  page_sizes_[page.back().key] = page_size;
  co_return page;
}

Task<Result<std::vector<etcd::Pair>>> EtcdMetadata::read_page(const std::string& prefix,
                                                              const std::string& after,
                                                              PageSize& page_size) {
  const std::string begin = root_ + std::max(prefix, after + '\0');
  while (true) {
    const bool narrowed = page_size.shared_letters > prefix.size() && after.starts_with(prefix);
    const std::string within = narrowed ? after.substr(0, page_size.shared_letters) : prefix;
    const etcd::Range range{begin, etcd::Range::starting_with(root_ + within).end};
    if (range.end <= range.begin) co_return std::vector<etcd::Pair>();
    auto pairs = co_await client_.read(range, page_size.keys);
    if (pairs && pairs->empty() && narrowed) {
      --page_size.shared_letters;
    } else if (!pairs && pairs.error().code == ErrorCode::overloaded && page_size.keys > 1) {
      page_size.keys = (page_size.keys + 15) / 16;
    } else {
      co_return pairs;
    }
  }
}

Task<Status> EtcdMetadata::commit(Changes changes) {
  check(changes.put.size() + changes.erase.size() + changes.erase_prefix.size() <= Changes::most,
        "a commit is small");
  written_since_ += bytes_a_revision * (1 + changes.erase.size() + changes.put.size());
  for (const Entry& entry : changes.put) written_since_ += entry.key.size() + entry.value.size();
  const auto revision = co_await election_.apply(transaction_for(root_, std::move(changes)));
  if (!revision) co_return revision.error();
  if (may_compact_ && *revision != etcd::Revision{}) co_await compact_if_due(*revision);
  co_return Status();
}

// Compaction affects all of etcd's users, and another may be reading or watching recent history. So
// it goes only up to the checkpoint, a revision that this leader wrote at least 4 MiB ago.
Task<> EtcdMetadata::compact_if_due(etcd::Revision now) {
  if (checkpoint_ && written_since_ < bytes_between_compactions) co_return;
  written_since_ = 0;
  const std::optional<etcd::Revision> up_to = std::exchange(checkpoint_, now);
  if (!up_to) co_return;
  const Status compacted = co_await client_.compact(*up_to);
  if (compacted) co_return;
  if (compacted.error().code == ErrorCode::invalid) {
    may_compact_ = false;
    log::warning(
        "etcd lets only root compact its history, which otherwise grows until etcd is full; start "
        "etcd with --auto-compaction-retention=1h, and the coordinator with --etcd-keep-history");
  } else {
    log::warning("cannot compact the catalog's history: {}", compacted.error().message);
  }
}

}  // namespace millrace::coordinator
