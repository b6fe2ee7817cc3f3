// S3's access keys. Their secrets never leave the coordinator: it checks each request's signature
// itself. So a revoked key fails at once, and the read token is no way to a key that can write.
#pragma once

#include "millrace/common/rpc/server.h"
#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {

// The catalog must outlive the loop's tasks.
void serve_access_keys(Catalog& catalog, rpc::Server& server);

}  // namespace millrace::coordinator
