#include "millrace/common/base/code.h"

#include <algorithm>
#include <charconv>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace {
namespace {

bool read_chunk_count(std::string_view text, std::size_t& count) {
  text = trim(text);
  const auto [end, problem] = std::from_chars(text.data(), text.data() + text.size(), count);
  return problem == std::errc() && end == text.data() + text.size();
}

}  // namespace

Status check_code(Code code) {
  if (code.valid()) return {};
  return Error{ErrorCode::invalid,
               "the erasure code is invalid; give data and parity chunks, as in 4+6"};
}

Result<Code> parse_code(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, '+');
  Code code;
  if (parts.size() != 2 || !read_chunk_count(parts[0], code.data) ||
      !read_chunk_count(parts[1], code.parity)) {
    return make_error(ErrorCode::invalid,
                      "{} is not a code; write data and parity chunks, as in 4+6", quote(text));
  }
  if (!code.valid()) {
    return make_error(ErrorCode::invalid,
                      "the code {} is invalid: it needs a data chunk, and at most {} chunks in all",
                      quote(text), Code::max_width);
  }
  return code;
}

std::string format_code(Code code) { return fmt::format("{}+{}", code.data, code.parity); }

Code code_for(std::size_t servers) {
  const Code usual;
  const std::size_t width = std::clamp<std::size_t>(servers, 1, usual.width());
  const std::size_t data = std::clamp<std::size_t>(width / 2, 1, usual.data);
  return {data, width - data};
}

}  // namespace millrace
