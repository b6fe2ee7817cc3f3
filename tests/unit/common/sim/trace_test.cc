#include "millrace/common/sim/trace.h"

#include "millrace/common/base/csv.h"
#include "worlds.h"

namespace millrace::sim {
namespace {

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
  EXPECT_THAT(failure(trace_of("time\n1700000000\n")), HasSubstr("since the start"));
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
  EXPECT_THAT(failure(resolve(must(files.read(text, {"catalog.videos=5"})))),
              HasSubstr("t.csv:2: there is no video 'video-7'"));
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
