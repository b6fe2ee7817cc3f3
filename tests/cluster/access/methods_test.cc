// Every method of every service, with no token, a wrong one, and each role.
#include <regex>

#include "millrace/common/rpc/authentication.h"
#include "millrace/common/rpc/peer.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using access::Role;
using access::Token;
using ::testing::HasSubstr;

struct Declared {
  std::string name;
  std::string role;
};

// By number. They are read from the headers, so that a new one is tested without being listed.
std::map<std::uint32_t, Declared> declared_methods() {
  const std::regex declaration(R"re(\{\s*(\d+),\s*"(\w+)",\s*(?:\w+::)*Role::(\w+)\})re");
  std::map<std::uint32_t, Declared> methods;
  for (const std::string folder : {"/common", "/chunkserver", "/coordinator"}) {
    for (const auto& file :
         std::filesystem::recursive_directory_iterator(MILLRACE_SOURCE + folder)) {
      if (file.path().extension() != ".h") continue;
      const std::string text = must(read_file(file, mib));
      if (text.find("Method<") == std::string::npos) continue;
      for (std::sregex_iterator at(text.begin(), text.end(), declaration), end; at != end; ++at) {
        const bool is_new =
            methods.try_emplace(std::stoi(at->str(1)), at->str(2), at->str(3)).second;
        EXPECT_TRUE(is_new) << at->str(2) << " has another's number";
      }
    }
  }
  return methods;
}

class EveryMethod : public ::testing::Test {
 protected:
  ~EveryMethod() override { loop.abandon_tasks(); }

  std::vector<net::Address> services() {
    std::vector<net::Address> all =
        must(net::parse_addresses(cluster.cluster_file().at("coordinator").as_string()));
    const boost::json::object status = cluster.json({"status"});
    for (const auto& server : status.at("servers").as_array()) {
      all.push_back(must(net::parse_address(server.at("address").as_string())));
    }
    return all;
  }

  // The request is malformed, so that a call that is let in changes nothing.
  static proto::Envelope request_for(std::uint32_t method) {
    proto::Envelope request;
    request.set_method(method);
    request.set_body("\xff");
    return request;
  }

  std::shared_ptr<rpc::Channel> connect(const net::Address& service, std::optional<Token> token) {
    auto channel = std::make_shared<rpc::Channel>(loop, net::Socket(loop));
    must(loop.finish(channel->connect(service, {std::move(token)})));
    return channel;
  }

  Error answer_to(rpc::Channel& channel, std::uint32_t method) {
    channel.send(request_for(method));
    return rpc::outcome_of(must(loop.finish(channel.receive())).envelope).error();
  }

  // Our own client would stop at the server's challenge, so this one goes on by hand.
  Error answer_with_wrong_token(const net::Address& service, std::uint32_t method) {
    const Token wrong = Token::generate();
    const proto::Envelope hello = rpc::make_hello(wrong);
    const auto channel = connect(service, {});
    channel->send(hello);
    EXPECT_EQ(must(loop.finish(channel->receive())).envelope.kind(), proto::Envelope::CHALLENGE);
    channel->send(
        must(rpc::make_proof(wrong, hello, must(rpc::Challenge::to(hello, wrong)).envelope())));
    return answer_to(*channel, method);
  }

  void expect_roles_kept(const net::Address& service, std::uint32_t number,
                         const Declared& method) {
    bool strong_enough = false;
    for (const Role role : access::all_roles) {
      strong_enough = strong_enough || name_of(role) == method.role;
      const Error answer = answer_to(*connect(service, token_of(role)), number);
      EXPECT_EQ(answer.code, strong_enough ? ErrorCode::invalid : ErrorCode::denied)
          << name_of(role);
      EXPECT_THAT(answer.message, HasSubstr(method.name));
    }
  }

  Token token_of(Role role) { return must(Token::read(cluster.token_file(name_of(role)))); }

  TestCluster cluster{{"--servers", "1", "--edges", "1"}};
  net::Loop loop;
};

TEST_F(EveryMethod, RefusesNoTokenAWrongOneAndAWeakOne) {
  const std::map<std::uint32_t, Declared> declared = declared_methods();
  ASSERT_FALSE(declared.empty());
  std::map<std::uint32_t, Declared> untested = declared;
  for (const net::Address& service : services()) {
    const auto strongest = connect(service, token_of(Role::server));
    for (std::uint32_t number = 0; number < declared.rbegin()->first + 100; ++number) {
      if (answer_to(*strongest, number).message.find("has no method") != std::string::npos)
        continue;
      ASSERT_TRUE(declared.contains(number)) << "no header declares method " << number;
      SCOPED_TRACE(declared.at(number).name);
      EXPECT_THAT(answer_to(*connect(service, {}), number).message, HasSubstr("needs a token"));
      EXPECT_THAT(answer_with_wrong_token(service, number).message, HasSubstr("not its cluster's"));
      expect_roles_kept(service, number, declared.at(number));
      untested.erase(number);
    }
  }
  for (const auto& [number, method] : untested) ADD_FAILURE() << "no service has " << method.name;
}

}  // namespace
}  // namespace millrace::test
