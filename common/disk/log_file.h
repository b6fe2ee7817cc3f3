// Reads RocksDB's log format, in which it writes both its write-ahead logs and its MANIFEST.
//
// RocksDB's own reader is not public, and takes a record whose length is damaged for the end of the
// file. This one looks past the damage.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace millrace::disk {

struct LogContents {
  std::vector<std::string> records;  // All whose checksums hold, in order.
  bool damaged = false;              // A last record that a crash cut short is no damage.
};

LogContents parse_log(std::string_view file);

}  // namespace millrace::disk
