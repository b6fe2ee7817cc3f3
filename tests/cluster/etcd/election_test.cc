#include "millrace/common/access/secrets.h"
#include "millrace/tests/cluster/support/etcd_server.h"
#include "millrace/tests/cluster/support/proxy.h"
#include "millrace/tests/support/etcd_leader.h"
#include "millrace/tests/support/records.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;

class Etcd : public ::testing::Test {
 protected:
  ~Etcd() override { loop.abandon_tasks(); }

  EtcdLeader& elect(const etcd::Settings& settings) { return leaders.emplace_back(loop, settings); }

  Status put(EtcdLeader& leader, const std::string& key, const std::string& value = "value") {
    return loop.finish(leader.metadata.commit({.put = {{key, value}}}));
  }

  std::string refusal_of(const etcd::Settings& settings) {
    const auto client = must(etcd::Client::open(loop, settings));
    return failure(loop.finish(client->read(etcd::Range::only("/millrace/leader"), 2)));
  }

  net::Loop loop;
  std::list<EtcdLeader> leaders;
};

// As after its machine was suspended: by its own clock, its lease has long to run.
TEST_F(Etcd, ADeposedLeaderThatDoesNotKnowItCannotCommit) {
  const EtcdServer server;
  EtcdLeader& old = elect(etcd_at(server.url()));
  must(put(old, "a"));
  EtcdLeader& next = elect(etcd_at(server.url()));
  ASSERT_TRUE(old.election.leads());
  EXPECT_THAT(failure(put(old, "b")), HasSubstr("lost the lead"));
  EXPECT_FALSE(old.election.leads());

  must(loop.finish(next.client->revoke(etcd::Lease{1})));  // Now nobody leads.
  EXPECT_THAT(failure(put(next, "c")), HasSubstr("lost the lead"));
  EXPECT_EQ(records_in(loop, next.metadata), (Records{{"a", "value"}}));
}

TEST_F(Etcd, ALeaderLearnsFromARenewalThatItsLeaseHasEnded) {
  const EtcdServer server;
  etcd::Settings settings = etcd_at(server.url());
  settings.lease = Seconds(6);
  EtcdLeader& leader = elect(settings);
  server.call("lease/revoke", R"({"ID": "1"})");
  const auto lost = [&]() -> Task<Status> { co_return co_await leader.election.lost(); };
  EXPECT_THAT(failure(loop.finish(lost())), HasSubstr("its lease has ended"));
}

TEST_F(Etcd, ACommitWhoseAnswerIsLostTakesEffectOnceAndKeepsTheLead) {
  const EtcdServer server;
  Proxy link(server.address());
  EtcdLeader& leader = elect(etcd_at("http://" + link.address() + "," + server.url()));
  link.set(Proxy::State::losing_replies);
  must(put(leader, "a"));
  EXPECT_GT(link.bytes_lost(), 0);
  must(put(leader, "b"));
  const auto found = server.call("kv/range", R"({"key": "L21pbGxyYWNlL2NhdGFsb2cvYQ=="})");
  EXPECT_EQ(found.at("kvs").at(0).at("version"), "1");  // Of /millrace/catalog/a.
}

// Nine MiB, which is enough for two compactions.
void write_much(net::Loop& loop, EtcdLeader& leader) {
  for (int i = 0; i < 18; ++i) {
    must(loop.finish(leader.metadata.commit({.put = {{"a", std::string(512 * kib, 'x')}}})));
  }
}

bool has_revision(const EtcdServer& server, int revision, const Words& options = {}) {
  const std::string request = fmt::format(R"({{"key": "YQ==", "revision": "{}"}})", revision);
  const auto reply = server.call("kv/range", request, options);
  if (reply.contains("header")) return true;
  EXPECT_THAT(reply.at("message").as_string().c_str(), HasSubstr("compacted"));
  return false;
}

// Turns authentication on, with the users `root` and `guest`, whose password is "sesame".
void add_users(const EtcdServer& server, const Words& options = {}) {
  server.call("auth/user/add", R"({"name": "root", "password": "sesame"})", options);
  server.call("auth/user/add", R"({"name": "guest", "password": "sesame"})", options);
  server.call("auth/role/add", R"({"name": "root"})", options);
  server.call("auth/user/grant", R"({"user": "root", "role": "root"})", options);
  server.call("auth/enable", "{}", options);
}

Words as_root(const EtcdServer& server, Words options = {}) {
  const auto reply =
      server.call("auth/authenticate", R"({"name": "root", "password": "sesame"})", options);
  options.insert(options.end(),
                 {"--header", "Authorization: " + std::string(reply.at("token").as_string())});
  return options;
}

TEST_F(Etcd, OldHistoryIsCompactedAsTheLeaderWritesAndRecentHistoryStays) {
  const EtcdServer server;
  write_much(loop, elect(etcd_at(server.url())));
  EXPECT_FALSE(has_revision(server, 6));
  EXPECT_TRUE(has_revision(server, 12));  // Of 20.
}

TEST_F(Etcd, ANewLeaderLeavesTheHistoryOfOtherUsersAlone) {
  const EtcdServer server;
  server.call("kv/put", R"({"key": "YQ==", "value": "YQ=="})");  // Revision 2.
  EtcdLeader& leader = elect(etcd_at(server.url()));
  must(put(leader, "a"));
  must(put(leader, "b"));
  EXPECT_TRUE(has_revision(server, 2));
}

TEST_F(Etcd, ALeaderThatIsToldToKeepHistoryNeverCompacts) {
  const EtcdServer server;
  etcd::Settings settings = etcd_at(server.url());
  settings.keep_history = true;
  write_much(loop, elect(settings));
  EXPECT_TRUE(has_revision(server, 2));
}

TEST_F(Etcd, CompactingWhatIsCompactedAlreadySucceeds) {
  const EtcdServer server;
  EtcdLeader& leader = elect(etcd_at(server.url()));
  must(put(leader, "a"));
  must(loop.finish(leader.client->compact(etcd::Revision{3})));
  EXPECT_TRUE(loop.finish(leader.client->compact(etcd::Revision{2})));
}

TEST_F(Etcd, AUserWithRightsOnThePrefixAloneLeadsAndIsToldOnceHowToCompact) {
  const EtcdServer server({"--bcrypt-cost=4"});
  server.call("auth/role/add", R"({"name": "millrace"})");
  server.call("auth/role/grant", R"({"name": "millrace", "perm": {"permType": "READWRITE",
      "key": "L21pbGxyYWNlLw==", "range_end": "L21pbGxyYWNlMA=="}})");  // /millrace/
  add_users(server);
  server.call("auth/user/grant", R"({"user": "guest", "role": "millrace"})", as_root(server));
  etcd::Settings settings = etcd_at(server.url());
  settings.user = "guest";
  settings.password = "sesame";
  EtcdLeader& leader = elect(settings);

  ::testing::internal::CaptureStderr();
  write_much(loop, leader);
  const std::string log = ::testing::internal::GetCapturedStderr();
  EXPECT_TRUE(leader.election.leads());
  // Not every version of etcd refuses. The advice has to come if, and only if, it does.
  const bool refused = has_revision(server, 2, as_root(server));
  const std::size_t advice = log.find("--auto-compaction-retention");
  EXPECT_EQ(advice != std::string::npos, refused) << log;
  EXPECT_EQ(advice, log.rfind("--auto-compaction-retention")) << log;
}

// The same holds for an etcd that starts from a --config-file without that setting.
TEST_F(Etcd, WithoutItsJsonGatewayTheErrorNamesTheSetting) {
  const EtcdServer server({"--enable-grpc-gateway=false"});
  EXPECT_THAT(refusal_of(etcd_at(server.url())), HasSubstr("enable-grpc-gateway: true"));
}

TEST_F(Etcd, WhenItIsFullTheLeaderSaysSoAndKnowsWhatWasStored) {
  const EtcdServer server({"--quota-backend-bytes=2000000", "--backend-batch-limit=1"});
  EtcdLeader& leader = elect(etcd_at(server.url()));
  std::size_t stored = 0;
  Status status;
  while ((status = put(leader, std::to_string(stored), std::string(256 * kib, 'x')))) {
    ASSERT_LT(++stored, 200);
  }
  EXPECT_THAT(failure(status), HasSubstr("--quota-backend-bytes"));
  EXPECT_TRUE(leader.election.leads());
  EXPECT_EQ(records_in(loop, leader.metadata).size(), stored);
}

TEST_F(Etcd, ClustersWithOtherPrefixesShareItUnseen) {
  const EtcdServer server;
  must(put(elect(etcd_at(server.url())), "a"));
  etcd::Settings other = etcd_at(server.url());
  other.prefix = "/millrace-2/";
  EXPECT_EQ(records_in(loop, elect(other).metadata), Records());
}

TEST_F(Etcd, ItIsReachedWithCertificatesAndAPassword) {
  const ScratchFolder scratch = must(ScratchFolder::make());
  const access::Secrets ours{scratch.path() / "ours"};
  const access::Secrets theirs{scratch.path() / "theirs"};
  for (const auto& secrets : {ours, theirs}) must(secrets.provide_certificate({}));
  const EtcdServer server({"--cert-file", ours.certificate(), "--key-file", ours.key(),
                           "--trusted-ca-file", ours.authority(), "--bcrypt-cost=4"});
  const Words tls{"--cacert", ours.authority(), "--cert", ours.certificate(), "--key", ours.key()};
  add_users(server, tls);

  etcd::Settings right = etcd_at(server.url());
  right.authority = ours.authority();
  right.certificate = ours.certificate();
  right.key = ours.key();
  right.user = "root";
  right.password = "sesame";
  const auto but = [&](auto change) {
    etcd::Settings settings = right;
    change(settings);
    return refusal_of(settings);
  };
  EXPECT_THAT(but([&](auto& wrong) { wrong.authority = theirs.authority(); }),
              HasSubstr("certificate"));
  EXPECT_THAT(but([](auto& wrong) { wrong.key = wrong.certificate = ""; }), HasSubstr("etcd"));
  EXPECT_THAT(but([](auto& wrong) { wrong.user = wrong.password = ""; }), HasSubstr("--etcd-user"));
  EXPECT_THAT(but([](auto& wrong) { wrong.password = "barley"; }), HasSubstr("password"));
  EXPECT_THAT(but([](auto& wrong) { wrong.user = "guest"; }), HasSubstr("read and write"));

  EtcdLeader& leader = elect(right);
  must(put(leader, "a"));
  // A change of password ends the user's tokens, as their expiry would.
  const std::string change = R"({"name": "root", "password": "sesame"})";
  ASSERT_TRUE(server.call("auth/user/changepw", change, as_root(server, tls)).contains("header"));
  must(put(leader, "b"));
  EXPECT_EQ(records_in(loop, leader.metadata).size(), 2);
}

TEST(EtcdFlags, WrongOnesAreRefusedWithTheirCure) {
  const auto refusal = [](const Words& flags) {
    Words words{program("millrace-coordinator"), "--listen=127.0.0.1:0", "--http=127.0.0.1:0"};
    words.insert(words.end(), flags.begin(), flags.end());
    const Finished finished = must(run_program({words}));
    EXPECT_EQ(finished.status, 2);
    return finished.errors;
  };
  EXPECT_THAT(refusal({}), HasSubstr("--dir is missing"));
  EXPECT_THAT(refusal({"--etcd=127.0.0.1:1"}), HasSubstr("http://"));
  EXPECT_THAT(refusal({"--etcd=https://127.0.0.1:1,http://127.0.0.1:2"}), HasSubstr("one scheme"));
  EXPECT_THAT(refusal({"--etcd=http://127.0.0.1:1", "--etcd-ca=ca.pem"}), HasSubstr("https://"));
  EXPECT_THAT(refusal({"--etcd=http://127.0.0.1:1", "--etcd-user=a"}), HasSubstr("password-file"));
  EXPECT_THAT(refusal({"--etcd=http://127.0.0.1:1", "--etcd-lease=1.5s"}), HasSubstr("whole"));
}

}  // namespace
}  // namespace millrace::test
