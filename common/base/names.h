// What videos and servers may be called.
#pragma once

#include <string>
#include <string_view>

#include "millrace/common/base/result.h"

namespace millrace {

// Any UTF-8 text of up to `longest` bytes without control characters, except "." and "..", which a
// URL cannot hold. `kind` is "video" or "server", for the message.
Status check_name(std::string_view kind, std::string_view name, std::size_t longest = 255);

// In Unicode's composed form (NFC), so that "é" is the same whether it was typed as one character
// or as two. Text that is not UTF-8 is returned unchanged.
std::string normalized(std::string_view name);

// Normalized and case-folded, for comparing names whose case does not matter.
std::string caseless(std::string_view name);

Error name_is_taken(std::string_view video);

// The order in which people expect names: "origin-2" before "origin-10".
bool comes_before(std::string_view a, std::string_view b);

}  // namespace millrace
