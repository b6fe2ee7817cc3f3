// Tokens and TLS as a user meets them.
#include "millrace/client/api/client.h"
#include "millrace/common/base/text.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;

std::string coordinator_of(const TestCluster& cluster) {
  return std::string(cluster.cluster_file().at("coordinator").as_string());
}

std::string token_in(const TestCluster& cluster, std::string_view role) {
  return std::string(trim(must(read_file(cluster.token_file(role), kib))));
}

TEST(Access, EachRoleDoesItsPartAndNoMore) {
  const TestCluster cluster({"--servers", "2"});
  const auto as = [&](const std::string& token, const Words& arguments) {
    Words words{"env", "-i", "MILLRACE_TOKEN=" + token,
                "MILLRACE_COORDINATOR=" + coordinator_of(cluster), program()};
    words.insert(words.end(), arguments.begin(), arguments.end());
    return must(run_program({words}));
  };
  const std::string reader = token_in(cluster, "read");
  const std::string writer = token_in(cluster, "write");
  const Words put{"put", make_file(cluster.file("a"), 9), "--raw", "--name", "a"};
  EXPECT_THAT(as(reader, put).errors, HasSubstr("use the write token"));
  EXPECT_EQ(as(writer, put).status, 0);
  EXPECT_EQ(as(reader, {"get", "a", "-"}).output.size(), 9);
  EXPECT_THAT(as("", {"ls"}).errors, HasSubstr("MILLRACE_TOKEN"));
  EXPECT_THAT(as("hunter2", {"ls"}).errors,
              AllOf(HasSubstr("not a token"), Not(HasSubstr("hunter2"))));
  EXPECT_EQ(as(reader, {"rm", "a"}).status, 1);
  EXPECT_EQ(cluster.run({"rm", "a", "--token-file", cluster.token_file("read")}).status, 1);
  EXPECT_EQ(as(writer, {"rm", "a"}).status, 0);
}

TEST(Access, NoSecretIsInALogAnArgumentOrAFileThatOthersCanRead) {
  const TestCluster cluster({"--servers", "1", "--tls"});
  cluster.json({"put", make_file(cluster.file("a"), 9), "--raw", "--name", "a"});
  std::string in_the_open;
  const boost::json::object cluster_file = cluster.cluster_file();
  for (const auto& process : cluster_file.at("processes").as_array()) {
    const fs::path proc = "/proc/" + std::to_string(process.at("pid").as_int64());
    in_the_open += must(read_file(proc / "cmdline", mib)) + must(read_file(proc / "environ", mib));
  }
  for (const char* file : {"cluster.json", "options.json", "logs/coordinator.log",
                           "logs/origin-1.log", "logs/gateway.log"}) {
    in_the_open += must(read_file(cluster.folder() / file, mib));
  }
  for (const char* role : {"read", "write", "admin", "server"}) {
    EXPECT_THAT(in_the_open, Not(HasSubstr(token_in(cluster, role).substr(20)))) << role;
  }
  for (const char* folder : {"secrets", "origin-1/db", "coordinator/db"}) {
    EXPECT_EQ(fs::status(cluster.folder() / folder).permissions(), fs::perms::owner_all) << folder;
  }
}

TEST(Access, AClusterMovesToTlsAndToNewSecretsWithItsVideos) {
  TestCluster cluster({"--servers", "3"});
  cluster.json({"put", make_file(cluster.file("a"), 3 * mib), "--raw", "--name", "a"});
  cluster.up({"--tls"});
  ClusterAddress address{.coordinator = coordinator_of(cluster),
                         .token = token_in(cluster, "read")};
  const auto get = [&] { return must(Client::connect(address)).get("a", cluster.file("b")); };
  EXPECT_THAT(failure(get()), HasSubstr("only TLS"));
  address.tls_ca = cluster.folder() / "secrets/ca.pem";
  must(get());
  EXPECT_TRUE(same_contents(cluster.file("a"), cluster.file("b")));

  fs::remove_all(cluster.folder() / "secrets");
  EXPECT_EQ(cluster.up().at("tls"), true);
  EXPECT_EQ(get().error().code, ErrorCode::denied);
  cluster.json({"rm", "a"});
  wait_until("the order to delete has come",
             [&] { return cluster.chunk_bytes_on("origin-1") < mib; });
}

TEST(Access, AServerWithoutTheServerTokenDoesNotJoin) {
  const TestCluster cluster({"--servers", "1"});
  const std::string other = cluster.file("other");
  EXPECT_EQ(millrace_json({"secrets", "--dir", other}).at("new_tokens"), true);
  for (const auto& [token, why] : std::vector<std::pair<std::string, std::string>>{
           {"", "needs a token"},
           {other + "/server.token", "not its cluster's"},
           {cluster.token_file("admin"), "needs the server token"}}) {
    const Finished ended = must(
        run_program({{"env", "-i", "MILLRACE_TOKEN_FILE=" + token, program("millrace-chunkserver"),
                      "--dir", cluster.file("extra"), "--coordinator", coordinator_of(cluster)}}));
    EXPECT_EQ(ended.status, 1);
    EXPECT_THAT(ended.errors, HasSubstr(why));
  }
  EXPECT_EQ(cluster.json({"status"}).at("servers").as_array().size(), 1);
}

TEST(Access, NoServiceListensBeyondLoopbackUnprotected) {
  const ScratchFolder scratch = must(ScratchFolder::make());
  const std::string beyond = "203.0.113.77:1";  // Nobody's, so that a broken guard opens nothing.
  const std::string coordinator = program("millrace-coordinator");
  const std::string server = program("millrace-chunkserver");
  const std::string nobody = "--coordinator=127.0.0.1:1";
  for (const Words& words :
       std::vector<Words>{{coordinator, "--dir=a", "--listen", beyond},
                          {coordinator, "--dir=a", "--listen=127.0.0.1:0", "--http", beyond},
                          {server, "--dir=b", nobody, "--listen", beyond},
                          {server, "--dir=b", nobody, "--http", beyond},
                          {program(), "gateway", nobody, "--public", "--listen", beyond}}) {
    const Finished ended = must(run_program({words, scratch.path()}));
    EXPECT_EQ(ended.status, 2);
    EXPECT_THAT(ended.errors, AllOf(HasSubstr("beyond loopback"), HasSubstr("--insecure")));
  }
}

}  // namespace
}  // namespace millrace::test
