// Damage to the files of a service's folder. Each call does nothing if there is no such file.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "millrace/common/base/random.h"

namespace millrace::chaos {

using Files = std::vector<std::filesystem::path>;

// Those in the folder and in its database that have `part` in their name, and are not empty. The
// logs for people are left out.
Files files_in(const std::filesystem::path& folder, std::string_view part = "");

// These two choose one of the files.
void flip_a_bit(const Files& files, Random& random);
void flip_truncate_or_remove(const Files& files, Random& random);

}  // namespace millrace::chaos
