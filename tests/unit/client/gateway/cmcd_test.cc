#include "millrace/client/gateway/cmcd.h"

#include <gtest/gtest.h>

#include "millrace/common/base/random.h"

namespace millrace::gateway {
namespace {

Cmcd from_query(const std::string& list, bool for_audio = false) {
  return read_cmcd({.method = "GET",
                    .path = {},
                    .query = "a=b&CMCD=" + http::percent_encode(list),
                    .headers = {}},
                   for_audio);
}

TEST(Cmcd, ComesInTheQueryOrInHeaders) {
  const Cmcd in_headers = read_cmcd({.method = "GET",
                                     .path = {},
                                     .query = "",
                                     .headers = {{"cmcd-request", "bl=2100, dl=1400,su"},
                                                 {"cmcd-status", "bs"},
                                                 {"cmcd-session", R"(pr=1.5,sid="a,\"b")"}}},
                                    false);
  for (const Cmcd& cmcd :
       {in_headers, from_query(R"(bl=2100,bs,dl=1400,nor="x,su=?0",pr=1.5,sid="a,\"b",su)")}) {
    EXPECT_EQ(cmcd.session_id, "a,\"b");
    EXPECT_EQ(cmcd.hints.buffer, Seconds(2.1));
    EXPECT_EQ(cmcd.hints.deadline, Seconds(1.4));
    EXPECT_EQ(cmcd.hints.rate, 1.5);
    EXPECT_TRUE(cmcd.hints.starting && cmcd.hints.starved);
  }
}

TEST(Cmcd, Version2HasListsAndAState) {
  EXPECT_EQ(from_query("bl=(5000),v=2").hints.buffer, Seconds(5));
  EXPECT_EQ(from_query("bl=(3000;a 5000;v),v=2").hints.buffer, Seconds(5));
  EXPECT_EQ(from_query("bl=(3000;a 5000;v),v=2", true).hints.buffer, Seconds(3));
  EXPECT_FALSE(from_query("bl=(3000;a),v=2").hints.buffer);
  EXPECT_EQ(from_query("pr=1,sta=a,v=2").hints.rate, 0);
  EXPECT_TRUE(from_query("sta=k,v=2").hints.starting);
  EXPECT_TRUE(from_query("sta=r,v=2").hints.starved);
}

TEST(Cmcd, AMalformedKeyIsIgnoredAndTheOthersCount) {
  for (const std::string& wrong :
       std::vector<std::string>{"bl=-5", "bl=nan", "bl=1e99", "bl=", "bl", "bl=(", "bl=()", "pr=-1",
                                "pr=1e-300", "sid=bare", "sid=\"\x1b[2J\"", "sid=\"é\"",
                                "sid=\"" + std::string(65, 'a') + "\"", "="}) {
    const Cmcd cmcd = from_query(wrong + ",dl=100");
    EXPECT_TRUE(cmcd.session_id.empty() && !cmcd.hints.buffer && !cmcd.hints.rate) << wrong;
    EXPECT_EQ(cmcd.hints.deadline, Seconds(0.1)) << wrong;
  }
}

TEST(Cmcd, AnyPrintableIdComesBackAsItWasSent) {
  for (std::uint64_t seed = 1; seed <= 1000; ++seed) {
    Random random(seed);
    std::string id;
    std::string escaped;
    for (std::size_t left = 1 + random.below(max_session_id_bytes); left > 0; --left) {
      id += static_cast<char>(' ' + random.below(95));
      if (id.back() == '"' || id.back() == '\\') escaped += '\\';
      escaped += id.back();
    }
    const Cmcd cmcd = from_query("sid=\"" + escaped + "\",bl=100");
    ASSERT_EQ(cmcd.session_id, id) << "seed " << seed;
    ASSERT_EQ(cmcd.hints.buffer, Seconds(0.1)) << "seed " << seed;
  }
}

}  // namespace
}  // namespace millrace::gateway
