// A test on links that the kernel shapes. How exact the figures are is for the benchmarks; these
// tests use links so different that a busy machine cannot confuse them.
#pragma once

#include "millrace/tests/cluster/support/shaped_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

class OnShapedLinks : public ::testing::Test {
 protected:
  void SetUp() override {
    const Status entered = enter_shaped_network();
    if (!entered) GTEST_SKIP() << entered.error().message;
  }

  // Zero until it is known.
  static double measured(const ShapedCluster& cluster, std::size_t server) {
    const boost::json::value rate = cluster.status_of(server, "measured_bytes_per_s");
    return rate.is_null() ? 0 : number(rate);
  }

  static bool is_about(double rate, double expected) {
    return rate > expected / 2 && rate < expected * 2;
  }

  static double served(const ShapedCluster& cluster, std::size_t server) {
    return number(cluster.status_of(server, "served_chunks"));
  }

  // Asks the gateway at that port for the segments of "video", one after the other.
  static void fetch(std::uint16_t gateway, int segments) {
    const std::string urls = "http://127.0.0.1:" + std::to_string(gateway) + "/videos/video/[0-" +
                             std::to_string(segments - 1) + "].ts";
    const Finished curl =
        must(run_program({{"curl", "--silent", "--fail", "--noproxy", "*", urls}}));
    if (curl.status != 0) throw std::runtime_error("the gateway failed: " + curl.errors);
  }
};

}  // namespace millrace::test
