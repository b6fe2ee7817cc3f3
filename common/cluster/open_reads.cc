#include "millrace/common/cluster/open_reads.h"

#include "millrace/common/cluster/cluster.h"

namespace millrace::cluster {
namespace {

constexpr Seconds between_read_reports{3};

}  // namespace

OpenReads::Hold OpenReads::hold(UploadId upload) {
  ++(*readers_)[upload];
  if (!std::exchange(reporting_, true)) cluster_.loop().spawn(keep_reporting());
  return {nullptr, [readers = readers_, upload](void* /*nothing*/) {
            if (--(*readers)[upload] == 0) readers->erase(upload);
          }};
}

Task<> OpenReads::keep_reporting() {
  while (true) {
    co_await net::sleep_for(between_read_reports);
    if (readers_->empty()) break;
    proto::ReportReadsRequest request;
    for (const auto& [upload, count] : *readers_) request.add_uploads(number_of(upload));
    const rpc::CallOptions options{.timeout = between_read_reports};
    static_cast<void>(  // The next report may do better.
        co_await cluster_.ask(proto::report_reads, request, options, Retry::one_round));
  }
  reporting_ = false;
}

}  // namespace millrace::cluster
