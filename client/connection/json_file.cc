#include "millrace/client/connection/json_file.h"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/files.h"
#include "millrace/common/base/text.h"
#include "millrace/common/base/text_file.h"
#include "millrace/common/base/units.h"

namespace millrace::connection {

constexpr std::int64_t json_format = 1;

Result<boost::json::object> read_json_file(const std::filesystem::path& path) {
  const auto text = read_text(path, 16 * mib);
  if (!text) return text.error();
  boost::json::error_code problem;
  boost::json::value value = boost::json::parse(*text, problem);
  if (problem || !value.is_object()) return damaged_json_file(path);
  const auto* format = value.as_object().if_contains("format");
  if (format != nullptr && *format != json_format) {
    return make_error(ErrorCode::failed, "{} is from a later version; upgrade Millrace",
                      quote(path.native()));
  }
  return std::move(value.as_object());
}

Status write_json_file(const std::filesystem::path& path, boost::json::object object) {
  object["format"] = json_format;
  return write_file(path, boost::json::serialize(object) + "\n");
}

Error damaged_json_file(const std::filesystem::path& path) {
  return make_error(ErrorCode::failed,
                    "{} is damaged; it holds no video, so remove it and run 'millrace cluster up' "
                    "with the cluster's options",
                    quote(path.native()));
}

}  // namespace millrace::connection
