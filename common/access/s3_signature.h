// The cryptography of AWS's request signatures, versions 4 and 2.
#pragma once

#include <string>
#include <string_view>

#include "millrace/common/access/base64.h"

namespace millrace::access {

std::string to_hex(std::string_view bytes);

// What a secret signs with for one scope: "20260131/us-east-1/s3/aws4_request".
std::string v4_signing_key(std::string_view secret, std::string_view scope);

std::string v4_signature(std::string_view signing_key, std::string_view string_to_sign);
std::string v2_signature(std::string_view secret, std::string_view string_to_sign);

}  // namespace millrace::access
