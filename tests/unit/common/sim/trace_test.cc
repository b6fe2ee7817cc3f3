#include "millrace/common/sim/trace.h"

#include <fmt/chrono.h>

#include "millrace/common/base/csv.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

using testing::Contains;
using testing::ElementsAre;

Result<Trace> trace_of(std::string_view text) { return read_trace(Files().write("t.csv", text)); }

TEST(Trace, IsTheSameHoweverItWasSaved) {
  for (const char* text : {
           "time,video\n0.5,a\n1234.25,b\n",
           "0.5,a\n1234.25,b",
           "\xef\xbb\xbfTime (s);Video\r\n0,5;a\r\n;\r\n1.234,25;b\r\n\r\n",
           "sep=;\ntime;video\n0,5;a\n1 234,25;b\n",
           "Monday's audience\n\nvideo\tuser\ttime\nb\tx\t1234.25\na\ty\t0.5\n",
           "# recorded\n\"time\",\"video\",\n \"0.5\", \"a\",\n\"1,234.25\",\"b\",\n",
           "time,video\n\"0,5\",a\n\"1234,25\",b\n",
           "time,video\n500ms,a\n0:20:34.25,b\n",
       }) {
    const Trace trace = must(trace_of(text));
    ASSERT_EQ(trace.rows.size(), 2) << text;
    EXPECT_THAT(trace.rows[0], testing::FieldsAre(Seconds(0.5), "a", testing::_)) << text;
    EXPECT_THAT(trace.rows[1], testing::FieldsAre(Seconds(1234.25), "b", testing::_)) << text;
  }
}

TEST(Trace, MayHaveTimesAlone) {
  for (const char* text : {"time\n1.5\n", "1.5\n", "time\n1,5\n", "time,\n1.5,\n"}) {
    EXPECT_THAT(must(trace_of(text)).rows,
                testing::ElementsAre(testing::FieldsAre(Seconds(1.5), "", testing::_)))
        << text;
  }
}

TEST(Trace, RefusesWhatItWouldHaveToGuess) {
  EXPECT_THAT(failure(trace_of("1,5\n2,25\n")), HasSubstr("add a first line"));
  EXPECT_THAT(failure(trace_of("time,video\n\"1,234\",a\n")), HasSubstr("t.csv:2: the comma"));
  EXPECT_THAT(failure(trace_of("time,video\n1,5,a\n")),
              HasSubstr("t.csv:2: the row has more cells"));
  EXPECT_THAT(failure(trace_of("time;video\n1.5;a\n2,5;b\n")), HasSubstr("t.csv:3:"));
  EXPECT_THAT(failure(trace_of("time\n1\n#N/A\n")), HasSubstr("t.csv:3: '#N/A' is not a time"));
  EXPECT_THAT(failure(trace_of("time\n-1\n")), HasSubstr("not a time"));
  EXPECT_THAT(failure(trace_of("time\n50000000\n")), HasSubstr("load.trace_time_format"));
  EXPECT_THAT(failure(trace_of("time\n1.7E+12\n")), HasSubstr("has been rounded"));
  EXPECT_THAT(failure(trace_of("time\n1700000000\n0\n")), HasSubstr("over a year after line 3"));
  EXPECT_THAT(failure(trace_of("0 101\n7 102\n")), HasSubstr("'time video'"));
  EXPECT_THAT(failure(trace_of("when,what\n1,a\n")), HasSubstr("load.trace_time_column"));
  EXPECT_THAT(failure(trace_of("1,a,4096\n")), HasSubstr("load.trace_video_column"));
  EXPECT_THAT(failure(trace_of("time\n45244.925926\n45245.1\n")), HasSubstr("s or days"));
  EXPECT_THAT(failure(trace_of("time\n1:30\n")), HasSubstr("not a time"));
  EXPECT_THAT(failure(trace_of("time\n23:59:00\n00:01:00\n23:58:00\n09:00:00\n00:00:10\n")),
              HasSubstr("midnight"));
  EXPECT_THAT(failure(trace_of("time\n01/02/2024 10:00\n02/02/2024 10:00\n")),
              HasSubstr("t.csv:3: '02/02/2024 10:00' could begin with the day or the month"));
  EXPECT_THAT(failure(trace_of("time\n2024-01-01T10:00Z\n2024-01-01T10:01\n")), HasSubstr("zone"));
  EXPECT_THAT(failure(trace_of("time\n2024-02-28 10:00\n2024-02-30 10:00\n")), HasSubstr(":3:"));
  EXPECT_THAT(failure(trace_of("{\"time\": 1}\n")), HasSubstr("save it as CSV"));
  EXPECT_THAT(failure(trace_of("time,video\n")), HasSubstr("no viewers"));
}

TEST(Trace, BesideItsScenarioBecomesTheAudience) {
  const Files files;
  const std::string text = "servers.rate = '1MB/s'\nload.trace = 't.csv'";
  (void)files.write("t.csv", "time,video\n1,video-7\n2,3.0\n3,\n");
  const World world = must(resolve(must(files.read(text))));
  ASSERT_EQ(world.viewers.size(), 3);
  EXPECT_EQ(world.viewers[0].video, 6);
  EXPECT_EQ(world.viewers[1].video, 2);
  EXPECT_EQ(world.viewers[2].arrival, Seconds(3));
  EXPECT_EQ(must(resolve(must(files.read(text, {"load.viewers=2"})))).viewers.size(), 2);
  EXPECT_THAT(failure(resolve(must(files.read(text, {"catalog.videos=1"})))),
              HasSubstr("t.csv: it has 2 video ids and the catalog has 1 video"));
}

World replay_of(std::string_view trace, const std::vector<std::string>& overrides = {}) {
  const Files files;
  (void)files.write("t.csv", trace);
  return must(resolve(must(files.read("servers.rate = '1MB/s'\nload.trace = 't.csv'", overrides))));
}

std::vector<std::size_t> videos_watched(const World& world) {
  std::vector<std::size_t> videos(world.viewers.size());
  std::ranges::transform(world.viewers, videos.begin(), &Viewer::video);
  return videos;
}

TEST(Trace, ForeignIdsEachGetAVideoInOrderOfPopularity) {
  for (const char* text :
       {"time,video\n0,x\n1,y\n2,y\n", "time,video\n0,0\n1,1\n2,1.0\n",
        "time,video\n0,9007199254740993\n1,9007199254740992\n2,9007199254740992\n",
        "time,video\n0,e\n1,\u00e9\n2,e\u0301\n",
        "time,video\n0,video-0\n1,video-1\n2,video-1\n"}) {
    const World world = replay_of(text);
    EXPECT_THAT(videos_watched(world), ElementsAre(1, 0, 0)) << text;
    EXPECT_THAT(world.trace_notes, Contains(HasSubstr("a video of its own"))) << text;
  }
}

TEST(Trace, TheCatalogGrowsToHoldItsIds) {
  std::string text = "time,video\n";
  for (int i = 0; i < 150; ++i) text += fmt::format("{0},id{0}\n", i);
  EXPECT_EQ(replay_of(text).videos.size(), 150);
}

TEST(Trace, KeysNameTheColumnsAndTheUnit) {
  const World world = replay_of(
      "who,what,when\nme,3,0\nyou,2,1500\n",
      {"load.trace_time_column=When", "load.trace_video_column=2", "load.trace_time_format=ms"});
  EXPECT_THAT(videos_watched(world), ElementsAre(2, 1));
  EXPECT_EQ(world.viewers[1].arrival, Seconds(1.5));
}

// "TIME=VIDEO " for each row.
std::string rows_of(std::string_view text, const TraceHints& hints = {}) {
  std::string rows;
  const Trace trace = must(parse_trace("t", text, hints));
  for (const Trace::Row& row : trace.rows) {
    rows += fmt::format("{}={} ", row.time.count(), row.video);
  }
  return rows;
}

TEST(Trace, ReadsTheLayoutsAndTimesOfRealLogs) {
  for (const char* text : {
           "# made today\n# time is in seconds\n#time,size,video\n0,9,a\n90,9,b\n",
           "#TIME,VIDEO\n0,a\n90,b\n",
           "# Columns: ts obj_id size\n0 a 9\n90\tb  9\n",
           "# time in seconds\n0 a\n90 b\n",
           "time,video\n0,a\ntime,video\n90,b\n",
           "time content_id\n2023-11-14 23:59:00 a\n2023-11-15 00:00:30 b\n",
           "date,time,item\n2023-11-14,23:59:00,a\n2023-11-15,00:00:30,b\n",
           "Time (\u00b5s),video\n0,a\n90000000,b\n",
           "timestamp,video\n1700000000000000000,a\n1700000090000000000,b\n",
           "time,video\n2023-11-14T22:00:00Z,a\n2023-11-14T23:01:30+01:00,b\n",
           "time,video\n20231114T235900Z,a\n20231115T000030Z,b\n",
           "time;video\n30.11.2023 23:59:00,5;a\n01.12.2023 00:00:30,5;b\n",
           "time,video\n11/30/23 11:59:00 PM,a\n12/1/23 12:00:30 AM,b\n",
           "time,video\n01/02/2024 10:00:00,a\n01/02/2024 10:01:30,b\n",
           "time|video\nTue, 14 Nov 2023 22:00:00 GMT|a\nNov 14, 2023 22:01:30 UTC|b\n",
           "time,video\n23:59:00,a\n00:00:30,b\n",
       }) {
    EXPECT_EQ(rows_of(text), "0=a 90=b ") << text;
  }
  EXPECT_EQ(rows_of("time\n00:00:30\n00:00:00\n23:59:10\n23:59:00\n"), "0= 10= 60= 90= ");
  EXPECT_EQ(rows_of("time\n45244.5\n45244.5625\n", {.time_format = "days"}), "0= 5400= ");
  EXPECT_EQ(rows_of("1,a,9\n", {.video_column = "3"}), "1=9 ");
  EXPECT_EQ(rows_of("a,1\nb,2\n", {.time_column = "2"}), "1=a 2=b ");
  EXPECT_EQ(rows_of("time\n1/2/2024 0:00\n2/2/2024 0:00\n", {.time_format = "dmy"}), "0= 86400= ");
}

TEST(Trace, ClockTimesOfOneDayKeepTheirPlaceInAnyOrder) {
  EXPECT_EQ(rows_of("time,video\n1:00:00,a\n12:00:00,a\n23:00:00,a\n2:00:00,b\n"),
            "3600=a 7200=b 43200=a 82800=a ");
  EXPECT_EQ(rows_of("time\n1:00:00\n23:00:00\n"), "3600= 82800= ");
  EXPECT_EQ(rows_of("time\n2:00:00\n20:00:00\n1:00:00\n9:00:00\n15:00:00\n"),
            "3600= 7200= 32400= 54000= 72000= ");
}

TEST(Trace, NamesEveryColumnThatItIgnores) {
  EXPECT_THAT(must(trace_of("time,clip_ref,id\n0,a,1\n1,a,2\n")).notes,
              AllOf(Contains(HasSubstr("drawn by popularity")),
                    Contains(HasSubstr("Ignored 'clip_ref', 'id'"))));
  EXPECT_EQ(rows_of("time,id\n0,7\n1,7\n"), "0=7 1=7 ");
}

TEST(Trace, AnAccessLogHasAViewerForEachViewing) {
  std::string log;
  for (int second = 10;
       const char* request :
       {"GET /videos/a/index.m3u8?t=1 HTTP/1.1\" 200",
        "GET /videos/a/low/index.m3u8 HTTP/1.1\" 200", "GET /videos/a/low/init.mp4 HTTP/1.1\" 200",
        "GET /elsewhere/1.ts HTTP/1.1\" 200", "GET /b.mp4 HTTP/2.0\" 206",
        "GET /b.mp4 HTTP/2.0\" 206", "GET /c.mp4 HTTP/1.1\" 404", "HEAD /c.mp4 HTTP/1.1\" 200",
        "GET /favicon.ico HTTP/1.1\" 200", "-\" 400",
        "GET /signed/9-ab/videos/a/index.m3u8 HTTP/1.1\" 304", "GET /watch?v=d HTTP/1.1\" 200"}) {
    log += fmt::format("::1 - - [14/Nov/2023:22:13:{} +0100] \"{} 9 \"-\" \"A, B; C\"\n", second++,
                       request);
  }
  EXPECT_EQ(rows_of(log + "::1 - - [14/No"), "0=a 4=/b.mp4 10=a 11=/watch?v=d ");
  EXPECT_THAT(failure(trace_of(log + "x\ny\n")), HasSubstr("t.csv:13: this and 1 more"));
  EXPECT_EQ(
      rows_of("#Version: 1.0\n#Fields: date time c-ip cs-uri-stem sc-status\n"
              "2023-11-14\t23:59:59\t::1\t/a.mpd\t200\n2023-11-15\t00:00:01\t::1\t/b.mpd\t200\n"),
      "0=/a 2=/b ");
}

// Times that ascend by up to eleven hours, written in each way, are the same times.
TEST(Trace, EverySpellingOfRandomTimesGivesTheSameRows) {
  for (std::uint64_t seed = 1; seed <= 200; ++seed) {
    Random random(seed);
    const std::string separator(1, ",;\t| "[random.below(5)]);
    const std::size_t spelling = random.below(6);
    const auto start = static_cast<std::time_t>(1'000'000'000 + random.below(1'000'000'000));
    std::string text = fmt::format("{}time{}video\n", random.below(2) == 0 ? "# " : "", separator);
    std::string expected;
    for (std::time_t after = 0, row = 0; row < 40; ++row) {
      const std::tm utc = fmt::gmtime(start + after);
      const std::array spelled{fmt::format("{}", after),
                               fmt::format("{}", start + after),
                               fmt::format("{}000", start + after),
                               fmt::format("{:%Y-%m-%dT%H:%M:%SZ}", utc),
                               fmt::format("{:%d.%m.%Y %H:%M:%S}", utc),
                               fmt::format("{:%H:%M:%S}", utc)};
      const std::string video = fmt::format("v{}", random.below(5));
      text += fmt::format("{}{}{}\n", spelled.at(spelling), separator, video);
      expected += fmt::format("{}={} ", after, video);
      after += static_cast<std::time_t>(random.below(11 * std::size_t{3600}));
    }
    EXPECT_EQ(rows_of(text), expected) << "seed " << seed << "\n" << text;
  }
}

TEST(Csv, TextStaysText) {
  EXPECT_EQ(csv_text("holiday"), "holiday");
  EXPECT_EQ(csv_text("=1+1"), "'=1+1");
  EXPECT_EQ(csv_text(" @SUM(A1)"), "' @SUM(A1)");
  EXPECT_EQ(csv_text("a;=1"), "\"a;=1\"");
  const std::string row = csv_text("say \"a, b\"") + ",x";
  CsvReader reader(row, ',');
  ASSERT_TRUE(reader.next());
  EXPECT_THAT(reader.cells(), testing::ElementsAre("say \"a, b\"", "x"));
}

}  // namespace
}  // namespace millrace::sim
