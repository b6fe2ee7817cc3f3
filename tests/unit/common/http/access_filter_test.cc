#include "millrace/common/http/access_filter.h"

#include "millrace/common/base/units.h"
#include "millrace/common/http/wire.h"
#include "millrace/tests/support/results.h"

namespace millrace::http {
namespace {

class HttpGate : public ::testing::Test {
 protected:
  // 200 if it is let in.
  int status(bool on_loopback, const std::string& target, const std::string& headers = "") {
    const std::string head = "GET " + target + " HTTP/1.0\r\n" + headers + "\r\n\r\n";
    last = std::get<RequestHead>(parse_head(head, 16 * kib)).request;
    const auto refusal = gate.admit(last, on_loopback, {});
    return refusal ? refusal->status : 200;
  }

  access::Token token = access::Token::generate();
  std::string bearer = "Authorization: Bearer " + token.reveal();
  AccessFilter gate{.token = token.weakened_to(access::Role::read),
                    .scope_of = [](auto& path) { return path.at(0); }};
  Request last;
};

TEST_F(HttpGate, OnLoopbackItIsOpenButNotUnderAnotherName) {
  for (const std::string host :
       {"localhost", "LocalHost:1", "127.0.0.1:1", "[::1]", "a.localhost"}) {
    EXPECT_EQ(status(true, "/a", "Host: " + host), 200) << host;
    EXPECT_FALSE(last.trusted_until);
  }
  for (const std::string host : {"a.example", "localhost.a.example:1", "127.0.0.1.a.example",
                                 "alocalhost", "localhost:1@a.example", ""}) {
    EXPECT_EQ(status(true, "/a", "Host: " + host), 403) << host;
  }
  EXPECT_EQ(status(true, "/a", "Host: a.example\r\n" + bearer), 200);
}

TEST_F(HttpGate, BeyondLoopbackItTakesATokenOrALinkOrPublic) {
  EXPECT_EQ(status(false, "/a", "Host: localhost"), 401);
  EXPECT_EQ(status(false, "/healthz"), 200);
  EXPECT_EQ(status(false, "/healthz/../a"), 401);
  EXPECT_EQ(status(false, "/a", bearer), 200);
  EXPECT_EQ(status(false, "/a", "Authorization: Bearer " + access::Token::generate().reveal()),
            401);

  const access::Moment expiry(std::chrono::seconds(5));
  EXPECT_EQ(status(false, signed_prefix(token, "b", expiry) + "/a"), 403);
  EXPECT_EQ(status(false, signed_prefix(token, "a", expiry)), 403);
  EXPECT_EQ(status(false, signed_prefix(token, "a", expiry) + "/a/c"), 200);
  EXPECT_THAT(last.path, ::testing::ElementsAre("a", "c"));
  EXPECT_EQ(last.trusted_until, expiry);

  gate.token.reset();
  EXPECT_EQ(status(false, "/a", bearer), 403);
  gate.open_to = access::OpenTo::anyone;
  EXPECT_EQ(status(false, "/a", "Host: a.example"), 200);
  EXPECT_FALSE(last.trusted_until);
}

}  // namespace
}  // namespace millrace::http
