// Delay and jitter on what a shaped cluster's servers send, for a kernel without netem.
#pragma once

#include "millrace/tests/cluster/support/shaped_cluster.h"

namespace millrace::bench {

// Their packets go through a tun device, and come out in order. At most one may exist.
class DelayLine {
 public:
  DelayLine(const test::ShapedCluster& cluster, std::size_t servers, Seconds delay, Seconds jitter);
  ~DelayLine();

 private:
  FileDescriptor device_;
  std::jthread carrier_;
};

}  // namespace millrace::bench
