#include "millrace/client/gateway/viewing_table.h"

#include <map>

#include "millrace/tests/support/results.h"

namespace millrace::gateway {
namespace {

using Connection = std::shared_ptr<http::Caller>;

// One file of twenty segments, so that each has the stripe of its number.
std::shared_ptr<const VideoIndex> twenty_segments(std::uint64_t upload) {
  proto::Manifest manifest;
  manifest.add_files()->set_path("all.ts");
  manifest.mutable_files(0)->set_size(2000);
  auto& track = *manifest.add_tracks();
  for (std::uint64_t number = 0; number < 20; ++number) {
    auto& segment = *track.add_segments();
    segment.set_offset(100 * number);
    segment.set_size(100);
    segment.set_duration_s(4);
  }
  proto::Video record;
  record.add_copies()->set_upload(upload);
  const Code code{2, 1};
  return std::make_shared<VideoIndex>(std::make_shared<transfer::StoredVideo>(
      transfer::StoredVideo{record, test::must(records::StripeLayout::of(manifest, code)),
                            codec::ReedSolomon(code), nullptr}));
}

class TellingViewingsApart : public testing::Test {
 protected:
  static constexpr int playlist = -1;

  static Connection connect() { return std::make_shared<http::Caller>(http::Caller{"192.0.2.1"}); }

  std::shared_ptr<Viewing> ask(const Connection& connection, int segment, std::string_view id = "",
                               const http::Headers& headers = {}) {
    const http::Request request{
        .method = "GET", .path = {}, .query = "", .headers = headers, .caller = connection};
    return table.find_or_begin(request, id, video,
                               segment < 0 ? nullptr : video->timeline().segment_of(segment), {});
  }

  ViewingTable table{200};
  std::shared_ptr<const VideoIndex> video = twenty_segments(1);
};

TEST_F(TellingViewingsApart, AnIdHoldsAcrossConnectionsButNotAcrossVideos) {
  const Connection connection = connect();
  const auto first = ask(connection, playlist, "a");
  EXPECT_NE(ask(connection, 0, "b"), first);
  EXPECT_EQ(ask(connect(), 7, "a"), first);
  video = twenty_segments(2);
  EXPECT_NE(ask(connection, 8, "a"), first);
}

TEST_F(TellingViewingsApart, AHundredPlayersAtOneAddressAreAHundredHoweverTheyConnect) {
  for (const std::string way : {"own connection", "one for each request", "through a proxy"}) {
    SCOPED_TRACE(way);
    table = ViewingTable(200);
    Random random(1);
    std::vector<Connection> connections(100);
    std::ranges::generate(connections, connect);
    std::vector<int> next(100, playlist);
    std::map<std::shared_ptr<Viewing>, int> last_segment;
    for (int left = 100 * 21; left > 0;) {
      const std::size_t player = random.below(100);
      if (next[player] == 20) continue;
      const int segment = next[player]++;
      const auto viewing = way == "own connection" ? ask(connections[player], segment)
                           : way == "one for each request"
                               ? ask(connect(), segment)
                               : ask(connections[random.below(4)], segment, "", {{"via", "proxy"}});
      ASSERT_EQ(last_segment.try_emplace(viewing, -2).first->second++, segment - 1);
      --left;
    }
    EXPECT_EQ(table.size(), 100U);
  }
}

TEST_F(TellingViewingsApart, ASeekStaysWithItsConnectionEvenToWhereAnotherIs) {
  const Connection one = connect();
  const Connection other = connect();
  const auto seeker = ask(one, playlist);
  const auto ahead = ask(other, playlist);
  ask(one, 0);
  ask(other, 9);
  EXPECT_EQ(ask(one, 10), seeker);
  EXPECT_EQ(ask(other, 10), ahead);
}

TEST_F(TellingViewingsApart, ThePlayerThatHasHungUpIsTheOneThatSeeksOnANewConnection) {
  const Connection open = connect();
  ask(open, playlist);
  ask(open, 3);
  const auto viewing = ask(connect(), playlist);
  EXPECT_EQ(ask(connect(), 0), viewing);
  EXPECT_EQ(ask(connect(), 12), viewing);
  EXPECT_NE(ask(connect(), 13, "", {{"user-agent", "another"}}), viewing);
}

TEST_F(TellingViewingsApart, OnlyAViewingThatBeginsAtItsStartHasToBeAdmitted) {
  EXPECT_FALSE(ask(connect(), 0, "a")->admitted);
  EXPECT_FALSE(ask(connect(), 1, "a")->admitted);
  EXPECT_TRUE(ask(connect(), 1, "b")->admitted);
  const Connection open = connect();
  EXPECT_FALSE(ask(open, playlist)->admitted);
  EXPECT_TRUE(ask(connect(), 5)->admitted);
}

TEST_F(TellingViewingsApart, AFloodOfIdsIsBoundedAndSparesThoseWhoWatch) {
  const auto watching = ask(connect(), 0, "watching");
  watching->segments = 2;
  ask(connect(), 2, "watching");
  for (int i = 0; i < 5000; ++i) ask(connect(), playlist, i % 2 == 0 ? std::to_string(i) : "");
  EXPECT_EQ(table.size(), 200U);
  EXPECT_EQ(ask(connect(), 3, "watching"), watching);
}

}  // namespace
}  // namespace millrace::gateway
