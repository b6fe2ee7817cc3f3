// The boxes that MP4 files are made of (ISO/IEC 14496-12, "ISO base media file format").
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace millrace::mp4 {

struct BoxHeader {
  std::string_view type;
  std::uint64_t size = 0;  // Header included. Zero means up to the end of the file.
  std::size_t header_size = 0;
};

// Bytes past the end count as zeros.
std::uint64_t big_endian(std::string_view bytes, std::size_t offset, std::size_t width);

// None if `bytes` ends before the header does.
std::optional<BoxHeader> box_header(std::string_view bytes);

struct Box {
  std::string_view type;
  std::string_view whole;
  std::string_view contents;
};

// A run of boxes, up to the first that is not whole.
std::vector<Box> boxes_in(std::string_view bytes);

// The contents of every whole box of this type in a run of boxes.
std::vector<std::string_view> boxes_of_type(std::string_view bytes, std::string_view type);

// The contents of the first box down this path of types; empty if there is none.
std::string_view box_at(std::string_view bytes, std::initializer_list<std::string_view> path);

// What follows the first `count` bytes, if anything does.
std::string_view bytes_after(std::string_view bytes, std::size_t count);

// The low 32 bits.
std::string four_bytes(std::uint64_t value);

// A box of less than 4 GiB.
std::string make_box(std::string_view type, std::string_view contents);

}  // namespace millrace::mp4
