#include "millrace/common/program/flags.h"

#include <cstdlib>

#include "millrace/common/base/units.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

class FlagsTest : public ::testing::Test {
 protected:
  FlagsTest() {
    Flags& wait = flags.command({"wait", "Waits", "tool wait A"});
    wait.option("WHAT", "", "For what", into(what), Occurs::required);
    wait.setting("--test-delay", "TIME", "How long", into(delay, parse_duration));
    wait.toggle("--loud", "Say so", loud);
    wait.point("--for", "--test-delay");
    wait.point("", "--test-delay");
  }
  ~FlagsTest() override { ::unsetenv("MILLRACE_TEST_DELAY"); }

  // Returns what a wrong call printed, and nothing for a right one.
  std::string parse(std::vector<const char*> words) {
    words.insert(words.begin(), "tool");
    ::testing::internal::CaptureStderr();
    const auto status = flags.parse(static_cast<int>(words.size()), words.data());
    std::string said = ::testing::internal::GetCapturedStderr();
    EXPECT_EQ(status.value_or(0), said.empty() ? 0 : exit_wrong_call);
    return said;
  }

  Flags flags{{"tool", "A tool"}};
  std::string what;
  Seconds delay{};
  bool loud = false;
};

TEST_F(FlagsTest, AVariableStandsInForItsFlag) {
  ::setenv("MILLRACE_TEST_DELAY", "2s", 1);
  EXPECT_EQ(parse({"wait", "--loud", "rain"}), "");
  EXPECT_EQ(delay, Seconds(2));
  EXPECT_EQ(what, "rain");
  EXPECT_TRUE(loud);
}

TEST_F(FlagsTest, AFlagBeatsItsVariable) {
  ::setenv("MILLRACE_TEST_DELAY", "nonsense", 1);
  EXPECT_EQ(parse({"wait", "rain", "--test-delay=3s"}), "");
  EXPECT_EQ(delay, Seconds(3));
}

TEST_F(FlagsTest, AWrongVariableIsNamed) {
  ::setenv("MILLRACE_TEST_DELAY", "nonsense", 1);
  EXPECT_THAT(parse({"wait", "rain"}), ::testing::HasSubstr("MILLRACE_TEST_DELAY"));
}

TEST_F(FlagsTest, AMisspeltFlagGetsTheNearestOne) {
  EXPECT_THAT(parse({"wait", "rain", "--luod"}), ::testing::HasSubstr("did you mean '--loud'?"));
}

TEST_F(FlagsTest, AnArgumentMayStartWithADashAfterTwoDashes) {
  EXPECT_EQ(parse({"wait", "--", "-a.mp4"}), "");
  EXPECT_EQ(what, "-a.mp4");
}

TEST_F(FlagsTest, AnArgumentMayBeACommandsName) {
  EXPECT_EQ(parse({"wait", "wait"}), "");
  EXPECT_EQ(what, "wait");
}

TEST_F(FlagsTest, AMissingArgumentIsNamed) {
  EXPECT_THAT(parse({"wait"}), ::testing::HasSubstr("WHAT is missing"));
}

TEST_F(FlagsTest, AFlagAtTheEndNeedsAValue) {
  EXPECT_THAT(parse({"wait", "rain", "--test-delay"}),
              ::testing::HasSubstr("--test-delay needs a value"));
}

TEST_F(FlagsTest, AnotherFlagIsNotTakenForAValue) {
  EXPECT_THAT(parse({"wait", "rain", "--test-delay", "--loud"}),
              ::testing::HasSubstr("--test-delay needs a value"));
}

TEST_F(FlagsTest, AKnownMistakeIsPointedToItsFlag) {
  EXPECT_THAT(parse({"wait", "rain", "--for", "3s"}), ::testing::HasSubstr("mean '--test-delay'?"));
}

TEST_F(FlagsTest, AnArgumentTooManyIsPointedToItsFlag) {
  EXPECT_THAT(parse({"wait", "rain", "3s"}), ::testing::HasSubstr("mean --test-delay 3s?"));
}

}  // namespace
}  // namespace millrace::test
