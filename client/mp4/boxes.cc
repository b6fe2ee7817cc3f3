#include "millrace/client/mp4/boxes.h"

#include <algorithm>

namespace millrace::mp4 {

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

std::vector<Box> boxes_in(std::string_view bytes) {
  std::vector<Box> boxes;
  while (const auto box = box_header(bytes)) {
    if (box->size < box->header_size || box->size > bytes.size()) break;
    const std::string_view whole = bytes.substr(0, box->size);
    boxes.push_back({box->type, whole, whole.substr(box->header_size)});
    bytes.remove_prefix(box->size);
  }
  return boxes;
}

std::vector<std::string_view> boxes_of_type(std::string_view bytes, std::string_view type) {
  std::vector<std::string_view> found;
  for (const Box& box : boxes_in(bytes)) {
    if (box.type == type) found.push_back(box.contents);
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

std::string_view bytes_after(std::string_view bytes, std::size_t count) {
  return bytes.substr(std::min(count, bytes.size()));
}

std::string four_bytes(std::uint64_t value) {
  std::string bytes;
  for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(value >> shift);
  return bytes;
}

std::string make_box(std::string_view type, std::string_view contents) {
  return four_bytes(8 + contents.size()).append(type).append(contents);
}

}  // namespace millrace::mp4
