// A chunk server's metrics: the figures of its last heartbeat, whether or not that was answered.
#pragma once

#include "millrace/chunkserver/heartbeat.h"
#include "millrace/common/http/monitoring.h"

namespace millrace::chunkserver {

// The server is healthy while it is registered with the coordinator.
http::Monitoring monitoring_of(const Heartbeat& heartbeat, const Store& store);

}  // namespace millrace::chunkserver
