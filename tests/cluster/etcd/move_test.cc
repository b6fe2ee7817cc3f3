#include "millrace/coordinator/catalog/catalog_move.h"
#include "millrace/coordinator/catalog/local_metadata.h"
#include "millrace/tests/cluster/support/etcd_server.h"
#include "millrace/tests/support/etcd_leader.h"
#include "millrace/tests/support/records.h"

namespace millrace::test {
namespace {

using coordinator::Metadata;
using ::testing::HasSubstr;

// Lets a test see, change or refuse each commit.
struct Meddler : Metadata {
  Meddler(Metadata& to, std::function<Status(coordinator::Changes&)> how)
      : real(to), meddle(std::move(how)) {}

  Task<Result<std::vector<coordinator::Entry>>> scan(std::string prefix,
                                                     std::string after) override {
    return real.scan(prefix, after);
  }
  Task<Status> commit(coordinator::Changes changes) override {
    const Status allowed = meddle(changes);
    if (!allowed) co_return allowed;
    co_return co_await real.commit(changes);
  }

  Metadata& real;
  std::function<Status(coordinator::Changes&)> meddle;
};

class CatalogMove : public ::testing::Test {
 protected:
  CatalogMove() {
    for (int i = 0; i < 200; ++i) records[fmt::format("video/{}", i)] = std::to_string(i);
    put_records(loop, *folder, records);
  }
  ~CatalogMove() override { loop.abandon_tasks(); }

  Result<coordinator::Moved> move(Metadata& from, Metadata& to) {
    return loop.finish(coordinator::move_catalog({from, "here"}, {to, "there"}));
  }
  Status in_service(Metadata& metadata) {
    return loop.finish(coordinator::check_in_service(metadata));
  }

  ScratchFolder scratch = must(ScratchFolder::make());
  EtcdServer server;
  net::Loop loop;
  net::WorkerPool workers{1};
  std::unique_ptr<Metadata> folder =
      must(coordinator::open_local_metadata(scratch.path(), workers));
  EtcdLeader leader{loop, etcd_at(server.url())};
  Metadata& etcd = leader.metadata;
  Records records{{"cluster", "1"}};
};

TEST_F(CatalogMove, WhereverItIsCutShortAtMostOneSideServesAndItCanBeFinished) {
  Metadata* from = folder.get();
  Metadata* to = &etcd;
  for (int allowed = 0;; ++allowed, std::swap(from, to)) {
    SCOPED_TRACE(allowed);
    int left = allowed;
    const auto count = [&](auto&) { return left-- > 0 ? Status() : Error{.message = "cut"}; };
    Meddler source(*from, count);
    Meddler target(*to, count);
    const bool whole = static_cast<bool>(move(source, target));
    EXPECT_FALSE(allowed > 0 && in_service(*from) && in_service(*to));
    EXPECT_EQ(must(move(*from, *to)).already, whole);
    EXPECT_TRUE(in_service(*to));
    EXPECT_THAT(failure(in_service(*from)), HasSubstr("has been moved to there"));
    EXPECT_EQ(records_in(loop, *to), records);
    if (whole) break;
    // The copy that stays behind is out of date by the time that the catalog returns.
    must(loop.finish(to->commit({.erase = {records.rbegin()->first}})));
    records.erase(records.rbegin()->first);
  }
}

TEST_F(CatalogMove, ACopyThatDiffersIsNeverPutInService) {
  Meddler forgetful(etcd, [](coordinator::Changes& changes) {
    if (changes.put.size() > 1) changes.put.back().value += "?";
    return Status();
  });
  EXPECT_THAT(failure(move(*folder, forgetful)), HasSubstr("the copy differs"));
  EXPECT_TRUE(in_service(*folder));
  EXPECT_THAT(failure(in_service(etcd)), HasSubstr("cut short"));
}

TEST_F(CatalogMove, ItOverwritesNoCatalogThatHasVideos) {
  const Records others{{"cluster", "2"}, {"video/other", "1"}};
  put_records(loop, etcd, others);
  EXPECT_THAT(failure(move(*folder, etcd)), HasSubstr("has a catalog with videos"));
  EXPECT_EQ(records_in(loop, etcd), others);
}

}  // namespace
}  // namespace millrace::test
