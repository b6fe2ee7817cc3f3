#include "millrace/common/disk/watermark.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/ids.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/units.h"
#include "millrace/common/codec/checksum.h"
#include "millrace/common/disk/checked_text.h"
#include "millrace/common/disk/rocks.h"

namespace millrace::disk {
namespace {

namespace fs = std::filesystem;

constexpr std::array watermark_fields{&Watermark::sequence,       &Watermark::manifest_number,
                                      &Watermark::manifest_bytes, &Watermark::options_number,
                                      &Watermark::options_crc,    &Watermark::identity_crc,
                                      &Watermark::format_crc};

}  // namespace

Result<Watermark> Watermark::load(const fs::path& folder) {
  const auto contents = read_file(path_in(folder), mib);
  if (!contents) return contents.error();
  if (contents->empty()) return Error{ErrorCode::not_found, "a crash cut its first write short"};
  const auto words = split(without_checksum(*contents).value_or(""), ' ');
  if (words.size() < watermark_fields.size()) {
    return Error{ErrorCode::corrupt, "WATERMARK was damaged"};
  }
  Watermark mark;
  for (std::size_t i = 0; const auto field : watermark_fields) {
    mark.*field = from_hex<std::uint64_t>(words[i++]);
  }
  return mark;
}

Result<Watermark> Watermark::measure(const fs::path& folder) {
  const auto files = files_in(folder / "db");
  if (!files) return files.error();
  fs::path newest_options;
  for (const fs::path& file : *files) {
    if (file.filename().native().starts_with("OPTIONS-") && !file.has_extension()) {
      newest_options = file;
    }
  }
  const auto options = crc_of_file(newest_options);
  const auto identity = options ? crc_of_file(folder / "db" / "IDENTITY") : options;
  const auto format = identity ? crc_of_file(folder / "FORMAT") : identity;
  if (!format) return format.error();
  return Watermark{.options_number = file_number(newest_options),
                   .options_crc = *options,
                   .identity_crc = *identity,
                   .format_crc = *format};
}

void Watermark::advance(rocksdb::Env& env, const fs::path& folder, std::uint64_t to_sequence) {
  const auto manifest = current_manifest(folder);
  if (!manifest || !env.GetFileSize(*manifest, &manifest_bytes).ok()) return;
  manifest_number = file_number(*manifest);
  sequence = to_sequence;
  std::string line;
  for (const auto field : watermark_fields) line += (line.empty() ? "" : " ") + hex(this->*field);
  const std::string contents = with_checksum(line);
  // In place, and within one sector: that needs no room on a full disk, and cannot be torn.
  const FileDescriptor file(::open(path_in(folder).c_str(), O_WRONLY | O_CLOEXEC));
  if (file.number() < 0 && errno == ENOENT) {
    rocksdb::WriteStringToFile(&env, contents, path_in(folder), /*should_sync=*/true)
        .PermitUncheckedError();
  } else if (::pwrite(file.number(), contents.data(), contents.size(), 0) < 0) {
    log::debug("{}", system_error("cannot write WATERMARK").message);
  }
}

Result<fs::path> current_manifest(const fs::path& folder) {
  const auto name = read_file(folder / "db" / "CURRENT", mib);
  if (!name) return name.error();
  const std::string expected = fmt::format("MANIFEST-{:06}", file_number(*name));
  if (*name == expected + "\n") return folder / "db" / expected;
  return Error{ErrorCode::corrupt, "CURRENT was damaged"};
}

Result<std::uint64_t> crc_of_file(const fs::path& file) {
  const auto contents = read_file(file, 16 * mib);
  if (!contents) return contents.error();
  return std::uint64_t{codec::crc32c(*contents)};
}

}  // namespace millrace::disk
