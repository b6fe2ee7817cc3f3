#include "millrace/common/base/text_file.h"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <limits>
#include <memory>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"

namespace millrace {
namespace {

// Reads every member, since `cat` of rotated logs makes a file of several.
Result<std::string> gunzip(std::string_view bytes, std::uint64_t limit) {
  constexpr int gzip_window = 16 + MAX_WBITS;
  check(bytes.size() <= std::numeric_limits<uInt>::max(), "a text file is under 4 GiB");
  z_stream stream{};
  check(inflateInit2(&stream, gzip_window) == Z_OK, "zlib starts");
  const std::unique_ptr<z_stream, int (*)(z_stream*)> owner(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = static_cast<uInt>(bytes.size());
  std::string text;
  std::array<char, 16 * kib> buffer{};
  for (;;) {
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = buffer.size();
    const int outcome = inflate(&stream, Z_NO_FLUSH);
    if (outcome != Z_OK && outcome != Z_STREAM_END) {
      return Error{ErrorCode::invalid, "the gzip data is damaged or cut short; copy it again"};
    }
    text.append(buffer.data(), buffer.size() - stream.avail_out);
    if (text.size() > limit) {
      return make_error(ErrorCode::invalid, "it unpacks to more than {}; use a part of it",
                        format_size(limit));
    }
    if (outcome == Z_STREAM_END && stream.avail_in == 0) return text;
    if (outcome == Z_STREAM_END) inflateReset(&stream);
  }
}

}  // namespace

Result<std::string> unpack_text(std::string_view bytes, std::uint64_t limit) {
  if (!bytes.starts_with("\x1f\x8b")) return decode_text(bytes);
  const auto unpacked = gunzip(bytes, limit);
  return unpacked ? decode_text(*unpacked) : unpacked.error();
}

Result<std::string> read_text(const std::filesystem::path& file, std::uint64_t limit) {
  const auto bytes = read_file(file, limit);
  if (!bytes) return bytes.error();
  auto text = unpack_text(*bytes, limit);
  if (!text) return text.error().within(file.string());
  return text;
}

}  // namespace millrace
