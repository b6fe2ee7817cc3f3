// What must hold of the answers of S3's parsers to any input, with their examples.
#pragma once

#include "millrace/tests/fuzz/targets.h"

namespace millrace::fuzz {

Target s3_requests_target();
Target s3_chunks_target();
Target s3_documents_target();

}  // namespace millrace::fuzz
