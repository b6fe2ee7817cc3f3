// A map of bounded weight, which makes room by dropping what was used longest ago.
#pragma once

#include <cstdint>
#include <list>
#include <map>
#include <utility>

namespace millrace {

// For one thread at a time: even find() changes it.
template <class Key, class Value>
class Lru {
 public:
  explicit Lru(std::uint64_t capacity) : capacity_(capacity) {}

  // Counts as a use. Null if it is absent; otherwise good until the next change.
  Value* find(const Key& key) {
    const auto found = index_.find(key);
    if (found == index_.end()) return nullptr;
    by_age_.splice(by_age_.end(), by_age_, found->second);
    return &found->second->value;
  }

  // What is heavier than the whole capacity is not kept, and pushes nothing else out.
  void put(const Key& key, Value value, std::uint64_t weight) {
    erase(key, key);
    if (weight > capacity_) return;
    while (weight > capacity_ - weight_) drop(index_.find(by_age_.front().key));
    index_[key] = by_age_.insert(by_age_.end(), {key, std::move(value), weight});
    weight_ += weight;
  }

  // Both ends are included.
  void erase(const Key& first, const Key& last) {
    const auto end = index_.upper_bound(last);
    for (auto entry = index_.lower_bound(first); entry != end;) drop(entry++);
  }

  void clear() {
    index_.clear();
    by_age_.clear();
    weight_ = 0;
  }

  [[nodiscard]] std::uint64_t weight() const { return weight_; }
  [[nodiscard]] std::uint64_t capacity() const { return capacity_; }

 private:
  struct Entry {
    Key key;
    Value value;
    std::uint64_t weight;
  };
  using Index = std::map<Key, typename std::list<Entry>::iterator>;

  void drop(typename Index::iterator entry) {
    weight_ -= entry->second->weight;
    by_age_.erase(entry->second);
    index_.erase(entry);
  }

  std::uint64_t capacity_;
  std::uint64_t weight_ = 0;
  std::list<Entry> by_age_;
  Index index_;
};

}  // namespace millrace
