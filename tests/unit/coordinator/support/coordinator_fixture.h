// The real coordinator without processes or disks. It, its fake chunk servers and the test's calls
// share one thread, so nothing happens except inside ask() and run_until().
#pragma once

#include <deque>

#include "millrace/coordinator/coordinator.h"
#include "millrace/tests/support/memory_metadata.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/unit/coordinator/support/fake_server.h"

namespace millrace::test {

class CoordinatorFixture : public ::testing::Test {
 protected:
  static constexpr std::uint64_t default_shard_bytes = 1'000'000;

  CoordinatorFixture();
  ~CoordinatorFixture() override;

  // These two take effect at the next start().
  FakeDisk& add_origin(const std::string& site = "", std::uint64_t free_bytes = gib);
  FakeDisk& add_edge(std::uint32_t slots, std::uint32_t streams);

  // Starts the coordinator, or replaces it with one that knows only the catalog. Returns when the
  // servers that are up have registered.
  void start();

  template <class Request, class Reply>
  Result<Reply> ask(rpc::Method<Request, Reply> method, const Request& request) {
    return loop().finish(client().call(method, request));
  }

  // Throws if the condition does not hold within a minute.
  void run_until(const std::string& what, const std::function<bool()>& condition);

  static proto::BeginUploadRequest upload_request(const std::string& name, Code code,
                                                  std::uint64_t shard_bytes = default_shard_bytes);
  Result<proto::VideoReply> commit(const proto::Video& begun);

  // Stores a video as a client would: begins the upload, writes its shards and commits it.
  UploadId put(const std::string& name, Code code = {1, 0},
               std::uint64_t shard_bytes = default_shard_bytes);
  Status remove(UploadId video);

  net::Loop& loop();
  rpc::Peer& client();
  [[nodiscard]] const net::Address& address() const;
  [[nodiscard]] const coordinator::Catalog& catalog() const;
  [[nodiscard]] const coordinator::Membership& membership() const;

  coordinator::Settings settings;
  MemoryMetadata metadata;
  std::deque<FakeDisk> disks;  // A server's id is its place here, from 1.

 private:
  struct Running;

  FakeDisk& add_disk(const std::string& kind);

  std::unique_ptr<Running> running_;
};

}  // namespace millrace::test
