#include "millrace/common/base/text_file.h"

#include <algorithm>

#include "millrace/tests/support/results.h"

namespace millrace {
namespace {

TEST(TextFile, GzipIsUnpackedWholeAndWithinTheLimit) {
  using namespace std::string_literals;
  // A hundred lines of "a\r\n".
  const std::string packed =
      "\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x4b\xe4\xe5\x4a\x1c\x45\xc4\x21\x00\x8a\x10\x95\xeb\x2c\x01\x00\x00"s;
  const std::string text = test::must(unpack_text(packed + packed, 600));
  EXPECT_EQ(text.size(), 400);
  EXPECT_EQ(std::ranges::count(text, 'a'), 200);
  EXPECT_THAT(test::failure(unpack_text(packed + packed, 599)),
              testing::HasSubstr("more than 599 B"));
  for (std::size_t size = 2; size < packed.size(); ++size) {
    EXPECT_THAT(test::failure(unpack_text(packed.substr(0, size), 600)),
                testing::HasSubstr("cut short"));
  }
}

}  // namespace
}  // namespace millrace
