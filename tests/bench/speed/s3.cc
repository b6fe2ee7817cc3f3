// S3 beside the native ways in and out. curl signs the requests.
#include <unistd.h>

#include "millrace/tests/bench/speed/race.h"
#include "millrace/tests/bench/speed/speed.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

constexpr std::uint64_t object_bytes = 256'000'000;
constexpr int small_puts = 512;

void run_curl(const test::Words& arguments) {
  const Finished finished =
      test::must(run_program({test::joined({"curl", "-q", "-fsS", "--noproxy", "*"}, arguments)}));
  if (finished.status != 0) throw std::runtime_error(finished.errors);
}

Runner moving_the_object(std::function<void()> work) {
  return [work = std::move(work)] {
    ::sync();
    return lap_of([&] {
      work();
      return static_cast<double>(object_bytes);
    });
  };
}

Seconds cpu_time_of_all(const test::TestCluster& cluster) {
  Seconds total{};
  const boost::json::object file = cluster.cluster_file();
  for (const auto& process : file.at("processes").as_array()) {
    total += cpu_time_of(process.at("pid").to_number<pid_t>());
  }
  return total;
}

}  // namespace

void s3(Scorecard& scorecard) {
  const test::TestCluster cluster({"--servers", "6"});
  const auto text = [](const boost::json::object& object, const char* key) {
    return std::string(object.at(key).as_string());
  };
  const boost::json::object key = cluster.json({"keys", "create", "bench"});
  const auto signed_curl = [&](const test::Words& arguments) {
    run_curl(test::joined({"--aws-sigv4", "aws:amz:us-east-1:s3", "--user",
                           text(key, "access_key_id") + ":" + text(key, "secret_access_key"),
                           "--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"},
                          arguments));
  };
  const std::string bucket = text(cluster.cluster_file(), "s3") + "/bench";
  signed_curl({"--request", "PUT", bucket});

  const auto small = test::make_file(cluster.file("small"), 64 * kib);
  const Seconds before = cpu_time_of_all(cluster);
  signed_curl({"--parallel", "--parallel-immediate", "--parallel-max", "32", "--upload-file", small,
               fmt::format("{}/small-[1-{}]", bucket, small_puts)});
  const Seconds each = (cpu_time_of_all(cluster) - before) / small_puts;
  Scorecard::note("CPU a put of 64 KiB, on 32 connections",
                  fmt::format("{:.1f} ms", 1000 * each.count()));

  const auto file = test::make_file(cluster.file("file"), object_bytes);
  const auto then_removed = [&](const Runner& put) {
    return [&cluster, put] {
      const Lap lap = put();
      cluster.json({"rm", "bench/file"});
      return lap;
    };
  };
  const Runner by_s3 = moving_the_object([&] {
    signed_curl({"--upload-file", file, bucket + "/file"});
  });
  const Runner by_put = moving_the_object([&] {
    cluster.json({"put", file, "--raw", "--name", "bench/file"});
  });
  race(scorecard, "an S3 put with MD5, to put --raw", then_removed(by_s3), then_removed(by_put),
       0.6);

  // Twice the gateway's cache, read in turns, so that neither side has any of it cached.
  const std::string files = text(cluster.cluster_file(), "gateway") + "/files/bench/";
  for (const std::string name : {"0", "1"})
    signed_curl({"--upload-file", file, bucket + "/" + name});
  int turn = 0;
  race(scorecard, "an S3 get, to /files/", moving_the_object([&] {
         signed_curl({"--output", "/dev/null", bucket + "/0"});
       }),
       moving_the_object([&] {
         run_curl({"--output", "/dev/null", files + std::to_string(turn++ % 2)});
       }),
       0.9);
}

}  // namespace millrace::bench
