// Rebuilds the catalog from the chunk servers, each of whose shards describes its whole video.
#pragma once

#include "millrace/coordinator/repair/inventory_check.h"

namespace millrace::coordinator {

// It adds to a catalog that is empty or old, and can be repeated. A video that any server knows to
// have been removed is removed, and one with too few shards is left as it is on the servers.
Task<Result<proto::RecoverReply>> recover(CoordinatorContext context, InventoryCheck& inventory,
                                          bool dry_run);

}  // namespace millrace::coordinator
