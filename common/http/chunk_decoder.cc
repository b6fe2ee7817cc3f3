#include "millrace/common/http/chunk_decoder.h"

#include <charconv>

#include "millrace/common/base/text.h"

namespace millrace::http {
namespace {

Error bad_chunks(const std::string& why) {
  return {ErrorCode::invalid, "the body's chunks are malformed: " + why};
}

}  // namespace

Result<ChunkDecoder::Step> ChunkDecoder::take(std::string_view& input) {
  if (expected_ == Expected::data) {
    const std::string_view data = input.substr(0, left_);
    input.remove_prefix(data.size());
    left_ -= data.size();
    if (left_ == 0) expected_ = Expected::end_of_data;
    return Step{data, left_ == 0};
  }
  const std::size_t taken = std::min(input.find('\n'), input.size() - 1) + 1;
  if (line_.size() + taken > max_line_bytes) return bad_chunks("a line is too long");
  line_ += input.substr(0, taken);
  input.remove_prefix(taken);
  // Some S3 clients end a trailer's value with a line feed of its own.
  if (!line_.ends_with('\n') || (expected_ == Expected::trailer && !line_.ends_with("\r\n"))) {
    return Step();
  }
  if (!line_.ends_with("\r\n")) return bad_chunks("a line does not end in CR LF");
  const std::string line = std::exchange(line_, {});
  return take_line(std::string_view(line).substr(0, line.size() - 2));
}

Result<ChunkDecoder::Step> ChunkDecoder::take_line(std::string_view line) {
  if (expected_ == Expected::end_of_data) {
    if (!line.empty()) return bad_chunks("one is longer than it said");
    expected_ = Expected::size;
  } else if (expected_ == Expected::size) {
    const std::string_view digits = line.substr(0, line.find(';'));
    const auto [end, problem] =
        std::from_chars(digits.data(), digits.data() + digits.size(), left_, 16);
    if (problem != std::errc() || end != digits.data() + digits.size()) {
      return bad_chunks(quote(digits) + " is not a size");
    }
    extension_ = line.substr(std::min(digits.size() + 1, line.size()));
    expected_ = left_ > 0 ? Expected::data : Expected::trailer;
    return Step{.ends_chunk = left_ == 0};
  } else if (line.empty()) {
    expected_ = Expected::nothing;
  } else {
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos) return bad_chunks("a trailer has no colon");
    if (trailers_.size() == max_trailers) return bad_chunks("there are too many trailers");
    trailers_.push_back(
        {lower_case(line.substr(0, colon)), std::string(trim(line.substr(colon + 1)))});
  }
  return Step();
}

}  // namespace millrace::http
