#include "millrace/common/base/names.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace {
namespace {

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
}

std::string composed(std::string_view text, bool fold_case) {
  const int options = UTF8PROC_STABLE | UTF8PROC_COMPOSE | (fold_case ? UTF8PROC_CASEFOLD : 0);
  utf8proc_uint8_t* bytes = nullptr;
  const auto size = utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                 std::ssize(text), &bytes, static_cast<utf8proc_option_t>(options));
  const std::unique_ptr<void, void (*)(void*)> owner(bytes, std::free);
  return size < 0 ? std::string(text) : std::string(bytes, bytes + size);
}

}  // namespace

Status check_name(std::string_view kind, std::string_view name, std::size_t longest) {
  if (trim(name).empty()) return make_error(ErrorCode::invalid, "a {} needs a name", kind);
  if (name.size() > longest) {
    return make_error(ErrorCode::invalid, "a {}'s name has at most {} bytes, and this one has {}",
                      kind, longest, name.size());
  }
  if (printable(name) != name || name == "." || name == "..") {
    return make_error(ErrorCode::invalid,
                      "a {} cannot be called {}; use UTF-8 text without control characters, other "
                      "than '.' and '..'",
                      kind, quote(name));
  }
  return {};
}

std::string normalized(std::string_view name) {
  return is_ascii(name) ? std::string(name) : composed(name, false);
}

std::string caseless(std::string_view name) {
  return is_ascii(name) ? lower_case(name) : composed(normalized(name), true);
}

Error name_is_taken(std::string_view video) {
  return make_error(ErrorCode::already_exists,
                    "a video called {} already exists; choose another --name, or remove it with: "
                    "millrace rm {}",
                    quote(video), shell_word(video));
}

bool comes_before(std::string_view a, std::string_view b) {
  return ::strverscmp(std::string(a).c_str(), std::string(b).c_str()) < 0;
}

}  // namespace millrace
