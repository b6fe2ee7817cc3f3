// Each HTTP viewer holds a connection, and so one of the process's open files.
#pragma once

#include <cstddef>

#include "millrace/common/base/result.h"

namespace millrace::load {

// Fails, and says how to raise the limit, if that many at once would pass it.
Status check_open_files(std::size_t viewers);

}  // namespace millrace::load
