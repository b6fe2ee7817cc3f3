// Which shard a new or returned server should get next, to end up as full as the others.
#pragma once

#include "millrace/coordinator/repair/repair_task.h"

namespace millrace::coordinator {

// From the fullest server that can spare one, and never at the cost of a video's spread over zones.
// None if the server has its share. Videos that `busy` picks are passed over.
std::optional<RepairTask> next_backfill(const CoordinatorContext& context, ServerId server,
                                        const std::function<bool(UploadId)>& busy);

}  // namespace millrace::coordinator
