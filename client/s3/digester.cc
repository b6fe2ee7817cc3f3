#include "millrace/client/s3/digester.h"

#include "millrace/common/base/units.h"

namespace millrace::s3 {
namespace {

constexpr std::size_t worth_a_thread = 256 * kib;

}  // namespace

Digester::Digester(Hashers hashers, storage::Source& source,
                   const std::set<std::string>& algorithms, AtEnd at_end)
    : threads_(hashers.threads),
      source_(source),
      at_end_(std::move(at_end)),
      hashing_(hashers.loop) {
  for (const std::string& each : algorithms) work_->digests[each] = Digest::start(each);
}

Task<Result<std::size_t>> Digester::read(std::span<char> into) {
  const auto size = co_await source_.read(into);
  if (!size) co_return size;
  co_await hashing_.join();
  if (*size < worth_a_thread || work_->digests.empty()) {
    work_->add({into.data(), *size});
  } else {
    work_->block.assign(into.data(), *size);
    hashing_.spawn(hash_block(threads_, work_));
  }
  if (*size == into.size()) co_return size;
  co_await hashing_.join();
  Values values;
  for (const auto& [algorithm, digest] : work_->digests) values[algorithm] = digest->finish();
  if (const Status accepted = at_end_(values); !accepted) co_return accepted.error();
  co_return size;
}

void Digester::Work::add(std::string_view bytes) {
  for (const auto& [algorithm, digest] : digests) digest->add(bytes);
}

Task<> Digester::hash_block(net::WorkerPool& threads, std::shared_ptr<Work> work) {
  co_await threads.run([&] { work->add(work->block); });
}

}  // namespace millrace::s3
