// The commands by which the coordinator learns what a store holds.
#pragma once

#include "millrace/chunkserver/store.h"
#include "millrace/chunkserver/term_fence.h"
#include "millrace/common/net/worker_pool.h"

namespace millrace::chunkserver {

void serve_inventory(TermFence& fence, const Store& store, net::WorkerPool& disk);

}  // namespace millrace::chunkserver
