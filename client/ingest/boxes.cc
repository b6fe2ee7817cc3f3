#include "millrace/client/ingest/boxes.h"

namespace millrace::ingest {

std::uint64_t big_endian(std::string_view bytes, std::size_t offset, std::size_t width) {
  std::uint64_t value = 0;
  for (std::size_t i = offset; i < offset + width; ++i) {
    value = value << 8 | (i < bytes.size() ? static_cast<unsigned char>(bytes[i]) : 0);
  }
  return value;
}

std::optional<BoxHeader> box_header(std::string_view bytes) {
  const bool large = big_endian(bytes, 0, 4) == 1;
  const std::size_t header_size = large ? 16 : 8;
  if (bytes.size() < header_size) return std::nullopt;
  return BoxHeader{bytes.substr(4, 4), large ? big_endian(bytes, 8, 8) : big_endian(bytes, 0, 4),
                   header_size};
}

std::vector<std::string_view> boxes_of_type(std::string_view bytes, std::string_view type) {
  std::vector<std::string_view> found;
  while (const auto box = box_header(bytes)) {
    if (box->size < box->header_size || box->size > bytes.size()) break;
    if (box->type == type) found.push_back(bytes.substr(0, box->size).substr(box->header_size));
    bytes.remove_prefix(box->size);
  }
  return found;
}

std::string_view box_at(std::string_view bytes, std::initializer_list<std::string_view> path) {
  for (const std::string_view type : path) {
    const auto found = boxes_of_type(bytes, type);
    if (found.empty()) return {};
    bytes = found.front();
  }
  return bytes;
}

std::string make_box(std::string_view type, std::string_view contents) {
  std::string box;
  for (const int shift : {24, 16, 8, 0}) box += static_cast<char>((8 + contents.size()) >> shift);
  return box.append(type).append(contents);
}

}  // namespace millrace::ingest
