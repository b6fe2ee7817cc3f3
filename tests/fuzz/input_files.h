// Fuzz targets for the files that describe an experiment.
#pragma once

#include "millrace/tests/fuzz/targets.h"

namespace millrace::fuzz {

Target trace_target();
Target link_trace_target();
Target topology_target();
Target gzip_target();

}  // namespace millrace::fuzz
