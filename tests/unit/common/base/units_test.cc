#include "millrace/common/base/units.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "millrace/common/base/amounts.h"
#include "millrace/common/base/code.h"
#include "millrace/common/base/names.h"
#include "millrace/common/base/text.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {
namespace {

using ::testing::HasSubstr;

TEST(Units, AFlagsSizeNeedsAUnitUnlessItIsZero) {
  EXPECT_THAT(failure(parse_size_with_unit("20")), HasSubstr("20MB"));
  EXPECT_EQ(must(parse_size_with_unit("20B")), 20);
  EXPECT_EQ(must(parse_size_with_unit("0")), 0);
}

TEST(Units, AShareIsAFractionOrAPercentage) {
  EXPECT_EQ(must(parse_share("0.25")), 0.25);
  EXPECT_EQ(must(parse_share(" 25 % ")), 0.25);
  EXPECT_FALSE(parse_share("%"));
  EXPECT_EQ(must(share_between(0, 0.999)("99.9%")), 0.999);
  EXPECT_THAT(failure(share_between(0, 1)("25")), HasSubstr("from 0 to 1"));
}

TEST(Units, SizesAndRatesTakeTheUsualSpellings) {
  EXPECT_EQ(must(parse_rate("25KB/s")), 25'000);
  EXPECT_EQ(must(parse_rate("25kB/s")), 25'000);
  EXPECT_EQ(must(parse_rate("160Mbit/s")), 20'000'000);
  EXPECT_EQ(must(parse_rate("160 Mbps")), 20'000'000);
  EXPECT_EQ(must(parse_rate("20 MiB/s")), 20 * mib);
  EXPECT_EQ(must(parse_size("1.5 GiB")), 3 * gib / 2);
  EXPECT_EQ(must(parse_size(" 512 ")), 512);
  EXPECT_EQ(must(parse_size("10 PB")), must(parse_size("10000t")));
}

TEST(Units, TimesNeedAUnitUnlessTheyAreZero) {
  EXPECT_EQ(must(parse_duration("250ms")), Seconds(0.25));
  EXPECT_EQ(must(parse_duration("1h30m")), Seconds(5400));
  EXPECT_EQ(must(parse_duration("0")), Seconds(0));
  EXPECT_THAT(failure(parse_duration("4")), HasSubstr("'4'"));
}

TEST(Units, WhatIsNoQuantityIsRefused) {
  for (const char* text : {"", "fast", "-1", "nan", "inf", "1e999", "4 s s", "5 parsecs"}) {
    EXPECT_FALSE(parse_duration(text)) << text;
    EXPECT_FALSE(parse_size(text)) << text;
    EXPECT_FALSE(parse_rate(text)) << text;
  }
  EXPECT_FALSE(parse_rate("0B/s"));
  EXPECT_FALSE(parse_rate("20mb/s"));  // Bits or bytes?
}

RC_GTEST_PROP(Units, ASizeReadsBackToThreeDigits, (std::uint32_t bytes)) {
  const auto back = static_cast<double>(must(parse_size(format_size(bytes))));
  RC_ASSERT(std::abs(back - bytes) <= bytes * 0.005);
}

TEST(Code, IsWrittenAsDataPlusParity) {
  EXPECT_EQ(must(parse_code("4+6")), (Code{4, 6}));
  EXPECT_EQ(must(parse_code(" 1 + 0 ")), (Code{1, 0}));
  for (const char* text :
       {"", "4", "(10,4)", "0+3", "4+-1", "200+56", "4+6+1", "4.0+6", "1+18446744073709551615"}) {
    EXPECT_FALSE(parse_code(text)) << text;
  }
}

TEST(Code, TheOneThatFitsUsesEveryServerAndSurvivesHalfOfThem) {
  EXPECT_EQ(code_for(12), (Code{4, 6}));
  for (std::size_t servers = 1; servers <= 10; ++servers) {
    EXPECT_EQ(code_for(servers).width(), servers);
    EXPECT_GE(code_for(servers).parity, servers / 2);
  }
}

TEST(Names, AreAnyTextThatCanBeShown) {
  for (const char* name : {"a", "été 2026", "<b>&\"'", "a/../b", "-x", "映画"}) {
    EXPECT_TRUE(check_name("video", name)) << name;
  }
  for (const char* name : {"", "  ", "..", "a\nb", "\x1b[2J", "\xff"}) {
    EXPECT_FALSE(check_name("video", name)) << name;
  }
  EXPECT_THAT(failure(check_name("video", std::string(256, 'a'))), HasSubstr("255"));
  EXPECT_TRUE(comes_before("origin-2", "origin-10"));
}

RC_GTEST_PROP(Text, WhatIsPrintableIsOneLineOfUtf8, (const std::string& bytes)) {
  const std::string shown = printable(bytes);
  RC_ASSERT(is_utf8(shown));
  RC_ASSERT(std::ranges::none_of(shown, [](unsigned char byte) { return byte < ' '; }));
}

TEST(Text, IsReadHoweverItWasSaved) {
  using namespace std::string_view_literals;
  EXPECT_EQ(must(decode_text("\xef\xbb\xbf"
                             "a\r\nb")),
            "a\nb");
  EXPECT_EQ(must(decode_text("\xff\xfe\xe9\0\r\0\n\0"sv)), "é\n");
}

}  // namespace
}  // namespace millrace::test
