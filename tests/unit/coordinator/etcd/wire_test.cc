// Each version of etcd words its errors differently, and a machine has only one to test with.
#include "millrace/coordinator/etcd/wire.h"

#include "millrace/tests/support/results.h"

namespace millrace::etcd {
namespace {

using test::failure;
using testing::HasSubstr;

Result<boost::json::object> parse(int status, std::string body) {
  http::Response response;
  response.status = status;
  response.body = Bytes::from(std::move(body));
  return parse_reply(response);
}

ErrorCode code_of(int status, std::string body) {
  return parse(status, std::move(body)).error().code;
}

// Every election begins by revoking a lease that may not exist.
TEST(EtcdReply, AMissingLeaseIsNotFoundWithAndWithoutTheKeyError) {
  EXPECT_EQ(code_of(404, R"({"error": "etcdserver: requested lease not found", "code": 5,
                             "message": "etcdserver: requested lease not found"})"),
            ErrorCode::not_found);
  EXPECT_EQ(code_of(404, R"({"code": 5, "message": "etcdserver: requested lease not found"})"),
            ErrorCode::not_found);
}

TEST(EtcdReply, AStreamsErrorIsUnwrapped) {
  EXPECT_EQ(code_of(401, R"({"error": {"grpc_code": 16, "http_code": 401, "message": "token"}})"),
            ErrorCode::invalid);
  EXPECT_EQ(code_of(401, R"({"error": {"code": 16, "message": "token"}})"), ErrorCode::invalid);
}

TEST(EtcdReply, AFullDatabaseIsFinalAndTooManyRequestsAreNot) {
  EXPECT_EQ(code_of(429, R"({"code": 8, "message": "etcdserver: mvcc: database space exceeded"})"),
            ErrorCode::failed);
  EXPECT_EQ(code_of(429, R"({"code": 8, "message": "etcdserver: too many requests"})"),
            ErrorCode::unavailable);
}

TEST(EtcdReply, OnlyAReplyWithAHeaderOrAResultIsASuccess) {
  EXPECT_TRUE(parse(200, R"({"header": {"revision": "1"}})"));
  EXPECT_TRUE(parse(200, R"({"result": {"TTL": "3"}})"));
  EXPECT_THAT(failure(parse(200, "{}")), HasSubstr("not etcd's"));
  EXPECT_THAT(failure(parse(502, "<h1>Bad Gateway</h1>")), HasSubstr("502"));
  EXPECT_THAT(failure(parse(404, "404 page not found\n")), HasSubstr("enable-grpc-gateway"));
}

}  // namespace
}  // namespace millrace::etcd
